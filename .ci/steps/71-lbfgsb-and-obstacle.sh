# The benchmark beside L-BFGS-B at its smallest size, where no time is asserted, and the obstacle
# example against a direct solution, without MPI and on 1, 2 and 4 ranks.
source .ci/common.sh
need_debian openmpi-bin libopenmpi-dev iproute2
need_python numpy scipy matplotlib mypy

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

benches/lbfgsb/run --sizes 100 --problems logistic pde rosenbrock rosenbrock-far obstacle \
    obstacle-hessian

export CFLAGS=-Werror
"$VENV/bin/python" examples/obstacle/check.py
examples/obstacle/run 20 "$work/solution"
"$VENV/bin/python" examples/obstacle/plot.py "$work/solution" "$work/obstacle.png"

MYPYPATH=bindings/python "$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" \
    benches/lbfgsb examples/obstacle
