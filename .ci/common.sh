# Sourced by .ci/run and its steps, from the root of the checkout.
set -euo pipefail

TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")
VENV=${TRLIB_VENV:-$TARGET_DIR/venv}
CORES=$(env -u OMP_NUM_THREADS nproc) # nproc obeys that variable
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
export OMPI_MCA_mpi_yield_when_idle=1 # ranks share the cores with other steps

fail() {
    echo "$*" >&2
    exit 1
}

# lacks PATTERN COMMAND...
# The command succeeds, and prints no line that matches the extended pattern. `! COMMAND | grep` would
# also pass when the command fails.
lacks() {
    local output status=0
    output=$("${@:2}") || fail "Failed: ${*:2}"
    grep -E -- "$1" <<<"$output" >&2 || status=$?
    [ "$status" = 1 ] || fail "${*:2} should print nothing that matches '$1'"
}

# Installs whichever of the given Debian packages are missing.
need_debian() {
    local package missing=() sudo=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    # Steps run side by side, and `apt-get update` fails if another holds its lock.
    local in_turn=(flock "${TMPDIR:-/tmp}/trlib-apt-$(id -u).lock" "${sudo[@]}")
    "${in_turn[@]}" apt-get update -qq
    "${in_turn[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -o DPkg::Lock::Timeout=600 install -y -qq --no-install-recommends \
        "${missing[@]}" >/dev/null
}

# Installs the given PyPI packages into $VENV.
need_python() {
    [ -x "$VENV/bin/pip" ] || python3 -m venv "$VENV"
    "$VENV/bin/pip" install --quiet "$@"
}

# need_conda NAME PACKAGE...
# Sets CONDA_ENV, a prefix with these packages of conda-forge. It is made anew when the list changes.
# `in_conda COMMAND...` runs a command with that environment activated.
need_conda() {
    local wanted="${*:2}" lock
    CONDA_ENV=${TRLIB_CONDA:-$TARGET_DIR/conda}/$1
    command -v micromamba >/dev/null ||
        fail "This check installs $wanted from conda-forge, and needs micromamba on the PATH."
    mkdir -p "${CONDA_ENV%/*}"
    exec {lock}>"$CONDA_ENV.lock"
    flock "$lock"
    if [ "$(cat "$CONDA_ENV/.packages" 2>/dev/null)" != "$wanted" ]; then
        rm -rf "$CONDA_ENV"
        micromamba create --yes --quiet --prefix "$CONDA_ENV" --override-channels \
            --channel conda-forge "${@:2}" >"$CONDA_ENV.log" 2>&1 || fail "$(cat "$CONDA_ENV.log")"
        echo "$wanted" >"$CONDA_ENV/.packages"
    fi
    exec {lock}>&-
}

in_conda() { micromamba run --prefix "$CONDA_ENV" "$@"; }

# Sets ORIGINAL_DIR, the folder with trlib 0.4's library and include/trlib, and TRLIB_ORIGINAL,
# the library itself. Both come from the casadi wheel.
need_original() {
    need_python casadi==3.8.2
    ORIGINAL_DIR=$("$VENV/bin/python" -c 'import sysconfig as s; print(s.get_path("platlib"))')/casadi
    export ORIGINAL_DIR TRLIB_ORIGINAL=$ORIGINAL_DIR/libtrlib.so.0.4
}

# Sets FIXED_SEED, a library to preload so that trlib 0.4 does not seed itself from the clock.
need_fixed_seed() {
    FIXED_SEED=$TARGET_DIR/fixed_seed.so
    mkdir -p "$TARGET_DIR"
    cc -shared -fPIC -Wall -Wextra -Werror -o "$FIXED_SEED.$$" benches/cutest/solvers/fixed_seed.c
    mv "$FIXED_SEED.$$" "$FIXED_SEED" # another run may have the old file loaded
}

# Sets INSTALLED, a prefix into which CMake has installed the checkout. Users get this library,
# and it is optimised differently from that of `cargo build`.
need_installed() {
    local build=$TARGET_DIR/cmake-build
    INSTALLED=$TARGET_DIR/installed
    need_debian cmake make
    mkdir -p "$build"
    rm -rf "$INSTALLED"
    {
        cmake -S . -B "$build" -DCMAKE_BUILD_TYPE=Release -DBUILD_TESTING=OFF \
            -DCMAKE_INSTALL_PREFIX="$INSTALLED" -DCMAKE_INSTALL_LIBDIR=lib &&
            cmake --build "$build" && cmake --install "$build"
    } >"$build/log" 2>&1 || fail "$(cat "$build/log")"
}

# Sets PACKAGE_DIR, a folder for PYTHONPATH into which the checkout's Python package is installed.
need_package() {
    PACKAGE_DIR=$TARGET_DIR/python-package
    CARGO_TARGET_DIR=$TARGET_DIR need_python --no-deps --upgrade --target "$PACKAGE_DIR" "$PWD"
}
