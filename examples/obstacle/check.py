"""Runs the example without MPI and on 1, 2 and 4 ranks, and compares each with a direct solution."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

Vector = NDArray[np.float64]

SIDE = 50  # four ranks get strips of unequal size
# The example's tolerance on the gradient, over the Laplacian's least eigenvalue.
LARGEST_ERROR = 1e-9 / (8 * np.sin(np.pi / (2 * SIDE + 2)) ** 2)


def direct_solution(ground: Vector) -> Vector:
    """The primal-dual active set method, which ends within n steps on this kind of matrix."""
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
    laplacian = sparse.csr_array(sparse.kronsum(line, line))
    contact = ground > 0
    for _ in ground:
        height, free = np.where(contact, ground, 0.0), ~contact
        height[free] = spsolve(laplacian[free][:, free], -(laplacian @ height)[free])
        following = np.where(contact, laplacian @ height > 0, height < ground)
        if np.array_equal(following, contact):
            return height
        contact = following
    raise RuntimeError("the active set did not settle")


def check(options: list[str]) -> None:
    with tempfile.NamedTemporaryFile() as file:
        command = [str(Path(__file__).with_name("run")), *options, str(SIDE), file.name]
        output = subprocess.check_output(command, text=True, timeout=600)
        ground, height = np.loadtxt(file.name, unpack=True)
    expected = direct_solution(ground)
    contacts, error = (expected == ground).sum(), np.linalg.norm(height - expected)
    print(f"{' '.join(options) or 'without MPI'}: {contacts} contacts, error {error:.0e}")
    assert 0 < contacts < SIDE**2 and f"points on the ground: {contacts}\n" in output, output
    assert np.array_equal(height == ground, expected == ground)
    assert error <= LARGEST_ERROR


if __name__ == "__main__":
    check([])
    for ranks in ("1", "2", "4"):
        check(["--ranks", ranks])
