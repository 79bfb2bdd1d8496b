# The RPM spec of HEAD builds with Fedora's flags, and gives four packages that serve clients.
source .ci/common.sh
need_debian binutils cmake g++ gfortran git make pkg-config # for clients.sh
need_debian rpm cpio debugedit elfutils librust-libc-dev librust-thiserror-dev
[ "${1:-}" != --install ] || exit 0
source tests/packaging/clients.sh

quietly "$SOURCE/packaging/make-recipes" "$WORK/dist"
# Its dependencies are not in rpm's database here.
quietly rpmbuild -ba --nodeps --load .ci/checks/fedora.macros --define "_topdir $WORK/rpm" \
    --define "_sourcedir $WORK/dist" --dbpath "$WORK/database" "$WORK/dist/trlib.spec"
grep '100% tests passed' "$WORK/log"

package() { echo "$WORK"/rpm/RPMS/*/"trlib$1-$RELEASE"-*.rpm; }
ask() { rpm --dbpath "$WORK/database" --query --package "$@"; }
prints /src/capi/ext/version.rs ask --list "$(package -debugsource)"
prints libtrlib.so.0.4 ask --list "$(package -debuginfo)"
prints /usr/share/licenses/trlib/NOTICES ask --list "$(package '')"
# What a program that calls a trlib_ext_ function will require, and trlib 0.4 does not provide.
prints 'libtrlib.so.0.4(TRLIB_0.4.1)' ask --provides "$(package '')"

mkdir "$WORK/root"
for part in '' -devel; do
    rpm2cpio "$(package "$part")" | cpio --quiet -id -D "$WORK/root"
done
check_library "$WORK/root/usr/lib64/libtrlib.so.0.4"
check_system_pc "$WORK/root/usr/lib64/pkgconfig" /usr/lib64
pkg_config_clients "$WORK/root/usr/lib64/pkgconfig" "$WORK/root/usr" '' "$WORK/root/usr"
