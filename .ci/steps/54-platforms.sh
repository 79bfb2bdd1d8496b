# Usage: bash .ci/steps/54-platforms.sh [--install | --all | PLATFORM...]
# Other platforms, all with the oldest Rust that the crate allows. See docs/testing.md.
# --install only installs what they need.
source .ci/common.sh
source .ci/platforms/rust.sh

# The longest come first, so that the cores finish together.
platforms=(mingw aarch64 macos inference)
# These would take CI past its time.
rarer=(s390x i686 freebsd msvc wasm)
case ${1:-} in
'') echo "Only with --all: ${rarer[*]}" ;;
--all) platforms=("${rarer[@]}" "${platforms[@]}") ;;
*) platforms=("$@") ;;
esac
unset RUSTFLAGS CARGO_BUILD_TARGET LDFLAGS

need_oldest_rust
need_debian binutils cmake make lld-19 llvm llvm-14 qemu-user wine64 \
    gcc-mingw-w64-x86-64-posix gcc-{aarch64,i686,s390x}-linux-gnu \
    libc6-dev-{arm64,i386,s390x}-cross
need_python ziglang==0.15.2 hatchling
[ "${1:-}" != --install ] || exit 0

.ci/platforms/check host
printf '%s\n' "${platforms[@]}" | xargs -n 1 -P "$CORES" .ci/platforms/check
