"""What the outer method asks of a subproblem solver, and the settings that all solvers share."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Product = Callable[[Vector], Vector]

ITERATIONS_PER_VARIABLE = 2
ZERO = 2e-16  # a squared residual norm below this counts as zero
OBJECTIVE_FLOOR = -1e20


class SolverError(Exception):
    """The solver has no step to offer."""


class Solver(Protocol):
    """Minimises g·s + ½ s·Hs over ‖s‖ ≤ radius. One instance serves one run, so one dimension.

    A solver returns the step it has whatever its own status says, because the outer method judges
    every step itself. The step needs to stay valid only until the next call.
    """

    def solve(self, product: Product, gradient: Vector, radius: float) -> Vector:
        """Solves a new subproblem. `product(v)` returns Hv in a new array, and is counted."""

    def resolve(self, radius: float) -> Vector:
        """Solves the last subproblem again with a smaller radius."""


def relative_tolerance(gradient: Vector) -> float:
    """The residual, relative to ‖g‖, that Table 1 of the paper asks of GLTR and Steihaug-Toint."""
    return min(0.5, float(np.linalg.norm(gradient)))
