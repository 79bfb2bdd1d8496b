# The MPI launcher also runs under Open MPI 5, and prints no complaint. Debian has version 4.
source .ci/common.sh
need_debian iproute2
need_conda openmpi5 openmpi=5
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cc -O2 -Iinclude -I"$CONDA_ENV/include" examples/mpi/stencil.c "$TARGET_DIR/release/libtrlib.a" \
    -L"$CONDA_ENV/lib" -Wl,-rpath,"$CONDA_ENV/lib" -lmpi -lpthread -ldl -lm -o "$work/stencil"
in_conda timeout 300 examples/mpi/launch 2 "$work/stencil" 20 >"$work/output" 2>"$work/errors" ||
    fail "$(cat "$work/output" "$work/errors")"
grep 'ordinary: converged' "$work/output"
lacks 'component|MCA|^-----' cat "$work/output" "$work/errors"
