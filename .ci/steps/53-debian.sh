# The Debian packages of HEAD pass lintian, and serve clients once unpacked.
source .ci/common.sh
source tests/packaging/clients.sh
need_debian build-essential debhelper lintian librust-libc-dev librust-thiserror-dev

quietly "$SOURCE/packaging/make-debs" "$WORK/dist"
packages=("$WORK"/dist/libtrlib0.4_*.deb "$WORK"/dist/libtrlib-dev_*.deb)
lintian --allow-root --fail-on error "${packages[@]}"

for package in "${packages[@]}"; do
    dpkg-deb --extract "$package" "$WORK/root"
done
libdir=$WORK/root/usr/lib/$(dpkg-architecture -q DEB_HOST_MULTIARCH)
diff <(dpkg-deb --info "${packages[0]}" symbols | sed -n 's/^ \(.*\)@.*/\1/p' | sort) \
    <(nm -D --defined-only -j --without-symbol-versions "$libdir/libtrlib.so.0.4" | sort) ||
    fail "the package's symbols file differs from the exports"
prints 'trlib_ext_new@TRLIB_0.4.1 0.4.1' dpkg-deb --info "${packages[0]}" symbols
for package in "${packages[@]}"; do
    prints 'rust-libc (= ' dpkg-deb --field "$package" Static-Built-Using
    prints 'rust-thiserror (= ' dpkg-deb --field "$package" Static-Built-Using
done
zcmp "$SOURCE/NOTICES" "$WORK/root/usr/share/doc/libtrlib0.4/NOTICES.gz"
lacks /vendor/ tar -tf "$WORK/dist/trlib_$RELEASE.orig.tar.gz"
# The build folder has a random name, which Debian's CFLAGS map away.
dpkg-deb --extract "$WORK"/dist/libtrlib0.4-dbgsym_*.deb "$WORK/debug"
objcopy --decompress-debug-sections "$WORK"/debug/usr/lib/debug/.build-id/*/*.debug "$WORK/symbols"
prints src/lib.rs strings "$WORK/symbols"
lacks "/trlib-$RELEASE/" strings "$WORK/symbols" "$libdir"/libtrlib.{a,so.0.4}

check_system_pc "$libdir/pkgconfig" "${libdir#"$WORK/root"}"
check_library "$libdir/libtrlib.so.0.4"
all_clients "$WORK/root/usr" "$libdir/pkgconfig" "$WORK/root/usr"
