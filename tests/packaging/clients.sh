# Builds and runs a user's programs against trlib. Source it after .ci/common.sh.
# Sets WORK, a temporary folder outside the checkout, and SOURCE, a clone of HEAD in it.

need_debian binutils cmake g++ gfortran git make pkg-config
WORK=$(realpath "$(mktemp -d)")
trap 'rm -rf "$WORK"' EXIT
SOURCE=$WORK/source
# With hard links, git at work in the checkout could change the times of files in the clone.
git -c advice.detachedHead=false -c init.defaultBranch=main clone --quiet --no-hardlinks . "$SOURCE"
cp -r "$SOURCE/tests/packaging/client" "$WORK"
cp "$SOURCE"/examples/fortran/*.f90 "$WORK/client"
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$CORES}

RELEASE=$(sed -n 's/^version = "\(.*\)"/\1/p' "$SOURCE/Cargo.toml")
FORTRAN_EXAMPLES=(one_call resolve)
WARNINGS="-Wall -Wextra -Werror"

# Runs a command, and shows its output only if it fails.
quietly() {
    "$@" >"$WORK/log" 2>&1 || fail "$(cat "$WORK/log")"$'\n'"Failed: $*"
}

# prints TEXT COMMAND...
prints() {
    quietly "${@:2}"
    grep -qF -- "$1" "$WORK/log" || fail "${*:2} should print '$1', not: $(cat "$WORK/log")"
}

# check_clients FOLDER static|PLACE
# Runs the programs there. They must need no libtrlib, or load the one under PLACE.
check_clients() {
    local name
    prints 's = (3.000000000, 4.000000000), lambda 2.000000000' "$1/own_solve"
    prints "release $RELEASE, headers $RELEASE" "$1/own_solve"
    prints 'h = (3.000000000, 4.000000000), lambda 2.000000000' "$1/tridiagonal"
    for name in "${FORTRAN_EXAMPLES[@]}"; do
        # From a dense eigendecomposition of the examples' H.
        prints '|s| = 20.000000, objective -356.437157, lambda 1.177027' "$1/$name"
        prints '|s| = 10.000000, objective -159.468648, lambda 1.617626' "$1/$name"
    done
    for name in own_solve tridiagonal "${FORTRAN_EXAMPLES[@]}"; do
        if [ "$2" != static ]; then
            prints "libtrlib.so.0.4 => $2/" ldd "$1/$name"
        elif [[ $(readelf -d "$1/$name") == *libtrlib* ]]; then
            fail "$1/$name is not linked statically"
        fi
    done
}

# cmake_clients FOLDER static|PLACE CMAKE_OPTION...
cmake_clients() {
    echo "clients through CMake: ${*:3}"
    CFLAGS=$WARNINGS CXXFLAGS=$WARNINGS FFLAGS="-std=f2008 $WARNINGS" \
        quietly cmake -S "$WORK/client" -B "$1" -DRELEASE="$RELEASE" "${@:3}"
    quietly cmake --build "$1"
    check_clients "$1" "$2"
}

# pkg_config_clients FOLDER_OF_PC static|PLACE [FLAG [PREFIX]]
# The flag -static also adds --static. A fully static link shows that Libs.private is enough.
# PREFIX is the place to which an install for /usr has moved.
pkg_config_clients() (
    echo "clients through pkg-config: $*"
    export PKG_CONFIG_LIBDIR=$1
    local moved=${4:+--define-variable=prefix=$4}
    pkg-config() { command pkg-config ${moved:+"$moved"} "$@"; }
    pkg-config --exact-version=0.4 trlib
    pkg-config --exact-version="$RELEASE" trlib-ext
    prints "$RELEASE" pkg-config --variable=release trlib
    diff <(pkg-config --cflags --libs trlib) <(pkg-config --cflags --libs trlib-ext)
    read -ra flags <<<"$WARNINGS ${3:-} $(pkg-config ${3:+--static} --cflags --libs trlib)"
    cd "$(mktemp -d -p "$WORK")"
    cp "$WORK"/client/* .
    quietly cc -std=c99 own_solve.c "${flags[@]}" -o own_solve
    quietly c++ -std=c++11 tridiagonal.cpp "${flags[@]}" -o tridiagonal
    quietly gfortran -std=f2008 -c "$(pkg-config --variable=fortran_source trlib)" problem.f90
    for name in "${FORTRAN_EXAMPLES[@]}"; do
        quietly gfortran -std=f2008 "$name.f90" trlib.o problem.o "${flags[@]}" -o "$name"
    done
    LD_LIBRARY_PATH=$(pkg-config --variable=libdir trlib) check_clients "$PWD" "$2"
)

# check_system_pc FOLDER_OF_PC LIBDIR: for a library under /usr, pkg-config names no folder.
check_system_pc() {
    local flags
    flags=$(PKG_CONFIG_LIBDIR=$1 PKG_CONFIG_SYSTEM_LIBRARY_PATH=$2 pkg-config --cflags --libs trlib)
    [ "${flags% }" = -ltrlib ] || fail "pkg-config gives $flags"
}

# all_clients PREFIX FOLDER_OF_PC [PREFIX], for an install that has both libraries.
all_clients() {
    local build
    build=$(mktemp -d -p "$WORK")
    cmake_clients "$build" "$1" -DCMAKE_PREFIX_PATH="$1"
    cmake_clients "$build" static -DUSE=trlib::static
    pkg_config_clients "$2" "$1" '' "${3:-}"
    pkg_config_clients "$2" static -static "${3:-}"
}

# install_and_move BUILD PLACE, for a build whose prefix is /opt/trlib.
install_and_move() {
    quietly cmake --build "$1"
    DESTDIR=$WORK/stage quietly cmake --install "$1"
    mv "$WORK/stage/opt/trlib" "$2"
    rmdir "$WORK/stage/opt" "$WORK/stage"
}

# Lists every file under a folder, with its size and time.
snapshot() { find "$1" -printf '%p %s %T@\n' | sort; }

# The shared library asks nothing of the system but its C runtime.
check_library() {
    local size
    strip -o "$WORK/stripped.so" "$1"
    size=$(stat -c %s "$WORK/stripped.so")
    echo "stripped library: $size bytes"
    prints 'soname: [libtrlib.so.0.4]' readelf -d "$1"
    lacks 'R(UN)?PATH' cat "$WORK/log"
    lacks NEEDED grep -vE '\[(lib(c|m|gcc_s|dl|pthread|rt)|ld-linux.*)\.so' "$WORK/log"
}
