# The oldest Rust that Cargo.toml allows, with standard libraries for other targets. It comes from
# Debian's packages, unpacked under the target folder so that the system stays as it is.
# Source it after .ci/common.sh.

OLDEST_RUST=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
RUST_DIR=$TARGET_DIR/rust-$OLDEST_RUST
RUST_LIB=$RUST_DIR/usr/lib/rustlib
# Debian has the standard library ready for these, beside the host.
RUST_ARCHITECTURES=(arm64 i386 s390x)

fetch_rust() (
    local host work version architecture package packages=() options=()
    host=$(dpkg --print-architecture) work=$RUST_DIR/download
    rm -rf "$RUST_DIR"
    mkdir -p "$work/lists/partial" "$work/cache" "$RUST_DIR/bin"
    cd "$work"
    for architecture in "$host" "${RUST_ARCHITECTURES[@]}"; do
        options+=(-o APT::Architectures::="$architecture")
    done
    options+=(-o Dir::State::lists="$work/lists" -o Dir::Cache="$work/cache"
        -o APT::Sandbox::User="$(id -un)")
    apt-get "${options[@]}" -qq update
    version=$(apt-cache "${options[@]}" show --no-all-versions "libstd-rust-web-$OLDEST_RUST" |
        sed -n 's/^Version: //p')
    for package in rustc-web cargo-web rust-web-src "libstd-rust-web-$OLDEST_RUST" \
        libstd-rust-web-dev "${RUST_ARCHITECTURES[@]/#/libstd-rust-web-dev:}"; do
        packages+=("$package=$version")
    done
    apt-get "${options[@]}" -qq download "${packages[@]}"
    for package in *.deb; do
        dpkg-deb --extract "$package" "$RUST_DIR"
    done
    rm -rf "$work"
    for tool in cargo rustc; do
        printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" "$@"\n' \
            "$RUST_DIR/usr/lib/$(cc -print-multiarch)" "$RUST_DIR/usr/bin/$tool" >"$RUST_DIR/bin/$tool"
        chmod +x "$RUST_DIR/bin/$tool"
    done
)

# Puts that Rust first on PATH.
need_oldest_rust() {
    need_debian libcurl4 libhttp-parser2.9 libllvm19 libpcre3 libsqlite3-0 libssh2-1
    [ -x "$RUST_DIR/bin/rustc" ] || fetch_rust
    export PATH=$RUST_DIR/bin:$PATH CARGO=$RUST_DIR/bin/cargo RUSTC=$RUST_DIR/bin/rustc
    [[ $(rustc --version) == "rustc $OLDEST_RUST."* ]] || fail "rustc is not $OLDEST_RUST"
}

# need_std TARGET: builds the standard library from source, unless it is there.
need_std() (
    local work=$RUST_DIR/std-$1
    [ ! -d "$RUST_LIB/$1" ] || return 0
    mkdir -p "$work/src" "$work/done/lib"
    cd "$work"
    printf '[package]\nname = "empty"\nedition = "2024"\n[workspace]\n' >Cargo.toml
    : >src/lib.rs
    export RUSTC_BOOTSTRAP=1 RUSTFLAGS="-Zforce-unstable-if-unmarked -Cembed-bitcode=yes"
    # Optimising it would take most of the time of a check. Link-time optimisation still applies.
    CARGO_PROFILE_RELEASE_OPT_LEVEL=0 cargo build --quiet --release --target "$1" --target-dir . \
        -Zbuild-std=std,panic_unwind,panic_abort
    rm "$1"/release/deps/libempty-*
    cp "$1"/release/deps/*.rlib done/lib
    mv done "$RUST_LIB/$1"
    rm -rf "$work"
)
