# HEAD builds offline, with a home folder that holds no crates: from the source archive, and from
# a tarball of the git tree with Debian's crates or with vendored ones.
source .ci/common.sh
source tests/packaging/clients.sh
need_debian librust-libc-dev librust-thiserror-dev

quietly "$SOURCE/packaging/make-archive" "$WORK/dist"
quietly "$SOURCE/packaging/vendor-crates" "$WORK/crates"
! grep -E '^(cbindgen|cc)-' "$WORK/log" || fail "only the tests need these crates"
mkdir "$WORK/unpacked" "$WORK/tree" "$WORK/home"
git -C "$SOURCE" archive HEAD | tar -x -C "$WORK/tree"
tar -xf "$WORK"/dist/trlib-*.tar.gz -C "$WORK/unpacked" --strip-components=1
export RUSTUP_HOME=${RUSTUP_HOME:-$HOME/.rustup} CARGO_NET_OFFLINE=true
export HOME=$WORK/home
unset CARGO_HOME

untouched() { snapshot "$WORK/unpacked"; snapshot "$WORK/tree"; snapshot "$HOME"; }
before=$(untouched)
quietly cmake -S "$WORK/unpacked" -B "$WORK/build" -DCMAKE_INSTALL_PREFIX=/opt/trlib \
    -DTRLIB_WITH_STATIC=ON -DBUILD_TESTING=OFF
install_and_move "$WORK/build" "$WORK/moved"
check_library "$WORK/moved/lib/libtrlib.so.0.4"
all_clients "$WORK/moved" "$WORK/moved/share/pkgconfig"

cmake_clients "$WORK/parent" "$WORK/parent" -DSUBDIRECTORY="$WORK/unpacked" \
    -DCMAKE_BUILD_TYPE=Debug -DTRLIB_MEASURE_TIME=ON \
    -DTRLIB_RUST_TARGET="$(rustc -vV | sed -n 's/^host: //p')"
prints 'timing size 22' "$WORK/parent/own_solve"
prints .debug_info readelf -S "$WORK/parent/trlib/libtrlib.so.0.4"

for crates in "$WORK/crates" /usr/share/cargo/registry; do
    build=$WORK/from-$(basename "$crates")
    quietly cmake -S "$WORK/tree" -B "$build" -DTRLIB_CRATES="$crates" -DBUILD_TESTING=OFF \
        -DCMAKE_INSTALL_PREFIX=/opt/trlib
    install_and_move "$build" "$build-moved"
    pkg_config_clients "$build-moved/share/pkgconfig" "$build-moved"
done

diff <(echo "$before") <(untouched) || fail "a build wrote outside its folder"
