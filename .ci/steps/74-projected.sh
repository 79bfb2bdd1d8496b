# Equality-constrained subproblems: across ranks, the seeded family beside the peers, and the SQP
# example.
source .ci/common.sh
need_debian openmpi-bin libopenmpi-dev iproute2
need_python mypy

mpicc -std=c99 -O2 -Wall -Wextra -Werror -Iinclude tests/mpi/projection.c \
    "$TARGET_DIR/release/libtrlib.a" -lpthread -ldl -lm -o "$TARGET_DIR/mpi-projection"
for ranks in 1 2 4; do
    timeout 120 examples/mpi/launch "$ranks" "$TARGET_DIR/mpi-projection"
done

benches/projected/run --solvers projection precond --list projection --check
benches/projected/run --seeds 1 --solvers drop-in original gltr scipy --check

# The example's constraint gives u for any y, so its solution can be checked without multipliers.
PYTHONPATH=examples/sqp:$TARGET_DIR/python-package "$VENV/bin/python" -B - <<'END'
import numpy as np
from control import ALPHA, L, M, TARGET, minimise

y, u = np.split(minimise(np.zeros(2 * M)), 2)
assert np.linalg.norm(L @ y + y**3 - u) < 1e-6
assert np.linalg.norm(y - TARGET[:M] + ALPHA * (L @ u + 3 * y**2 * u)) < 1e-5
END

MYPYPATH=bindings/python:benches "$VENV/bin/mypy" --strict --cache-dir "$TARGET_DIR/mypy" \
    benches/projected examples/sqp
