# HEAD builds offline, with a home folder that holds no crates: from the source archive, and from
# a tarball of the git tree with vendored crates. The steps for Debian and rpm use Debian's crates.
source .ci/common.sh
source tests/packaging/clients.sh

quietly "$SOURCE/packaging/make-archive" "$WORK/dist"
quietly "$SOURCE/packaging/vendor-crates" "$WORK/crates"
mkdir "$WORK/unpacked" "$WORK/tree" "$WORK/home"
git -C "$SOURCE" archive HEAD | tar -x -C "$WORK/tree"
tar -xf "$WORK/dist/trlib-$RELEASE.tar.gz" -C "$WORK/unpacked" --strip-components=1
echo "the archive has $(wc -c <"$WORK/dist/trlib-$RELEASE.tar.gz") bytes, and" $(ls "$WORK/unpacked/vendor")

# Both hold the crates that the library needs, at the versions of Cargo.lock, and no others.
needed=$(cd "$SOURCE" && cargo tree --locked --edges normal,build --prefix none --target all |
    sed -n '2,$s/^\([^ ]*\) v\([^ ]*\).*/\1-\2/p' | sort -u)
diff <(echo "$needed") <(ls "$WORK/crates" | sort)
diff <(echo "$needed") <(for manifest in "$WORK"/unpacked/vendor/*/Cargo.toml; do
    sed -n 's/^\(name\|version\) = "\(.*\)"/\2/p' "$manifest" | sed -n '1h; 2{H; x; s/\n/-/p}'
done | sort)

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

cmake_clients "$WORK/parent" "$WORK/parent" -DSUBDIRECTORY="$WORK/tree" \
    -DTRLIB_CRATES="$WORK/crates" -DCMAKE_BUILD_TYPE=Debug -DTRLIB_MEASURE_TIME=ON \
    -DCMAKE_C_FLAGS="-fdebug-prefix-map=$WORK/crates=/mapped/crates" \
    -DTRLIB_RUST_TARGET="$(rustc -vV | sed -n 's/^host: //p')"
prints 'timing size 22' "$WORK/parent/own_solve"
echo "debug information has the real paths, but for those that CFLAGS maps"
quietly readelf -p .debug_str "$WORK/parent/trlib/libtrlib.so.0.4"
grep -qF "$WORK/tree/src/lib.rs" "$WORK/log" || fail "the path of the source is missing"
prints /mapped/crates/ strings "$WORK/parent/trlib/cargo/archive-Debug/libtrlib.a"
lacks "$WORK/crates" strings "$WORK/parent/trlib/libtrlib.so.0.4"

echo "NOTICES names every crate that has code in the library"
crates=$(nm --demangle "$WORK/parent/trlib/libtrlib.so.0.4" |
    sed -n 's/^[0-9a-f]* [tT] <\?\([a-z][a-z_0-9]*\)\(\[[0-9a-f]*\]\)\?::.*/\1/p' | sort -u)
grep -qx gimli <<<"$crates" || fail "the symbols show no crates"
for crate in $(grep -vxE 'trlib|std|std_detect|core|alloc|panic_unwind' <<<"$crates"); do
    grep -q "^${crate//_/[-_]}: " "$SOURCE/NOTICES" || fail "NOTICES lacks $crate"
done

diff <(echo "$before") <(untouched) || fail "a build wrote outside its folder"
