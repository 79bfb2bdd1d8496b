# The source archive of HEAD builds offline, with a home folder that holds no crates.
source .ci/common.sh
source tests/packaging/clients.sh

quietly "$SOURCE/packaging/make-archive" "$WORK/dist"
mkdir "$WORK/unpacked" "$WORK/home"
tar -xf "$WORK"/dist/trlib-*.tar.gz -C "$WORK/unpacked" --strip-components=1
export RUSTUP_HOME=${RUSTUP_HOME:-$HOME/.rustup} CARGO_NET_OFFLINE=true
export HOME=$WORK/home
unset CARGO_HOME

before=$(snapshot "$WORK/unpacked"; snapshot "$HOME")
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

[ "$(snapshot "$WORK/unpacked"; snapshot "$HOME")" = "$before" ] ||
    fail "a build wrote outside its folder"
