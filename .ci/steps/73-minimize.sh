# The minimiser: Rosenbrock's function in each language, the manual's C and Fortran programs, the MPI
# example on 1 and 3 ranks, SciPy's own tests with our method put in, and the benchmark of small
# problems. No time is asserted.
source .ci/common.sh
need_debian gfortran openmpi-bin libopenmpi-dev iproute2
need_python numpy scipy==1.17.1 pytest mypy # another SciPy has other tests

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
CARGO_TARGET_DIR=$TARGET_DIR need_python --no-deps --target "$work/package" "$PWD"
export PYTHONPATH=$work/package
finds_minimum() { "$@" | grep -ix 'converged at 1.000000 1.000000' || fail "$* missed the minimum"; }

finds_minimum examples/c/run rosenbrock
finds_minimum cargo run --quiet --locked --example rosenbrock
finds_minimum "$VENV/bin/python" examples/python/rosenbrock.py
library=("$TARGET_DIR/release/libtrlib.a" -lpthread -ldl -lm)
run_fortran() {
    gfortran -std=f2008 -Wall -Wextra -Wno-unused-dummy-argument -Werror -J "$work" \
        bindings/fortran/trlib.f90 "$1" "${library[@]}" -o "$work/fortran" && "$work/fortran"
}
finds_minimum run_fortran examples/fortran/rosenbrock.f90
# The least energy of 13 atoms, and NIST's certified values.
run_fortran examples/fortran/cluster.f90 | grep -x 'converged with the energy -44.326801' ||
    fail "the cluster missed its minimum"
fit=$(run_fortran examples/fortran/least_squares.f90)
[ "$(xargs <<<"$fit")" = '213.8094 +- 12.3545 0.5472 +- 0.1046' ] || fail "the fit gives $fit"

# first_program LANGUAGE PAGE
first_program() { awk -v fence="\`\`\`$1" 'on && /^```/ {exit} on; $0 == fence {on = 1}' "$2"; }
first_program fortran docs/fortran.md >"$work/first.f90"
run_fortran "$work/first.f90" | grep -x ' -1.00 -2.00 -2.00' ||
    fail "fortran.md's program is wrong"
first_program c docs/minimize.md >"$work/bounds.c"
cc -std=c99 -Wall -Wextra -Werror -Iinclude "$work/bounds.c" "${library[@]}" -o "$work/bounds"
"$work/bounds" | grep -x 'converged at 1.00 0.25' || fail "minimize.md's program is wrong"

mpicc -std=c99 -O2 -Wall -Wextra -Werror -Iinclude examples/mpi/minimize.c "${library[@]}" \
    -o "$work/mpi"
for ranks in 1 3; do
    timeout 120 examples/mpi/launch "$ranks" "$work/mpi" | tee "$work/output"
    [ "$(grep -c '^  iter ' "$work/output")" = 1 ] || fail "there is not one iteration table"
done

"$VENV/bin/python" bindings/python/tests/scipy_suite.py
"$VENV/bin/python" benches/small/against_scipy.py --repeats 1
MYPYPATH=bindings/python "$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" \
    benches/small examples/python
