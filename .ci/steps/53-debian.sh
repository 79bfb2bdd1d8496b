# The Debian packages of HEAD pass lintian, and serve clients once unpacked.
source .ci/common.sh
source tests/packaging/clients.sh
need_debian build-essential debhelper lintian

quietly "$SOURCE/packaging/make-debs" "$WORK/dist"
packages=("$WORK"/dist/libtrlib0.4_*.deb "$WORK"/dist/libtrlib-dev_*.deb)
lintian --allow-root --fail-on error "${packages[@]}"

for package in "${packages[@]}"; do
    dpkg-deb --extract "$package" "$WORK/root"
done
libdir=$WORK/root/usr/lib/$(dpkg-architecture -q DEB_HOST_MULTIARCH)
diff <(dpkg-deb --info "${packages[0]}" symbols | sed -n 's/^ \(.*\)@Base.*/\1/p' | sort) \
    <(nm -D --defined-only -j "$libdir/libtrlib.so.0.4" | sort) ||
    fail "the package's symbols file differs from the exports"
check_library "$libdir/libtrlib.so.0.4"
all_clients "$WORK/root/usr" "$libdir/pkgconfig"
