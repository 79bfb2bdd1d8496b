# The solver for pyadjoint on DOLFINx and on legacy FEniCS, each on one rank and on two; the
# example against a dense solution; and the counts of PDE solves on the small meshes.
source .ci/common.sh
need_debian iproute2
need_python numpy scipy mypy

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tests=bindings/python/fenics-tests

# Forms are compiled without optimisation, into a cache that no earlier run can have locked.
export XDG_CONFIG_HOME=$work/config DIJITSO_CACHE_DIR=$work/forms
mkdir -p "$XDG_CONFIG_HOME/dolfinx"
echo "{\"cache_dir\": \"$work/forms\", \"cffi_extra_compile_args\": [\"-O0\"]}" \
    >"$XDG_CONFIG_HOME/dolfinx/dolfinx_jit_options.json"

# on_ranks RANKS ARGUMENT...
# Two ranks take turns on one core. On two busy cores they would wait a time slice for each message.
on_ranks() {
    local cores
    cores=$(taskset -cp $$ | sed 's/.*: //')
    [ "$1" = 1 ] || cores=${cores%%[,-]*}
    in_conda env PYTHONPATH="$PACKAGE_DIR" PRTE_MCA_hwloc_default_binding_policy=none \
        OMPI_MCA_mpi_yield_when_idle=$(($1 > 1)) taskset -c "$cores" timeout --kill-after 10 600 \
        examples/mpi/launch "$1" python -B "${@:2}" </dev/null
}
run_tests() { on_ranks "$1" -m pytest -q -x -p no:cacheprovider --show-capture=no "$tests"; }
run_example() {
    on_ranks "$1" examples/dolfinx/control.py 4 | "$VENV/bin/python" -B "$tests/dense.py" 4
}

need_package

# While one stack compiles its forms on one rank, the other installs.
need_conda dolfinx python=3.12 fenics-dolfinx=0.11 openmpi=5 scipy pip pytest
dolfinx=$CONDA_ENV
{
    in_conda pip install --quiet --root-user-action=ignore dolfinx-adjoint==0.4.0 \
        pyadjoint-ad==2026.10.0 fenicsx-compat==0.4.0 petsctools==2026.1
    run_tests 1
    run_example 1
} >"$work/log" 2>&1 &
job=$!
trap 'wait; rm -rf "$work"' EXIT
# Only this Python has a build of legacy FEniCS with Open MPI, which the launcher needs.
need_conda dolfin python=3.11 fenics-dolfin=2019.1.0 dolfin-adjoint=2023.0.0 openmpi=5 scipy pytest
run_tests 1
wait "$job" || fail "$(cat "$work/log")"
cat "$work/log"

run_tests 2
CONDA_ENV=$dolfinx
run_tests 2
run_example 2

TRLIB_PACKAGE=$PACKAGE_DIR benches/control/run --methods trlib --meshes U16 G32 --check
MYPYPATH=bindings/python "$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" benches/control
