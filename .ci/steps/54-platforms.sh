# Usage: bash .ci/steps/54-platforms.sh [--install | PLATFORM...]
# Other platforms, all with the oldest Rust that the crate allows. See docs/testing.md.
# --install only installs what they need.
source .ci/common.sh
source .ci/platforms/rust.sh

# The longest come first, so that the cores finish together.
platforms=(mingw freebsd macos msvc wasm s390x aarch64 i686 inference)
[ $# = 0 ] || platforms=("$@")
unset RUSTFLAGS CARGO_BUILD_TARGET LDFLAGS

need_oldest_rust
need_debian binutils cmake make lld-19 llvm llvm-14 qemu-user wine64 \
    gcc-mingw-w64-x86-64-posix gcc-{aarch64,i686,s390x}-linux-gnu \
    libc6-dev-{arm64,i386,s390x}-cross
need_python ziglang==0.15.2 hatchling
[ "${1:-}" != --install ] || exit 0

.ci/platforms/check host
printf '%s\n' "${platforms[@]}" | xargs -n 1 -P "$CORES" .ci/platforms/check
