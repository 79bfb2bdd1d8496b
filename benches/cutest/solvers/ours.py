"""The one-call solver through the installed Python package."""

import math
from pathlib import Path

import trlib

from ..interface import ITERATIONS_PER_VARIABLE, Product, SolverError, Vector, relative_tolerance
from ..outer import GRADIENT_TOLERANCE

# Orthogonalising costs O(n²) a step at most, as does a dense product, and is cheap up to here.
REORTHOGONALIZE_UP_TO = 200
# The residual is the model's next gradient, so there is no use in going far below the tolerance.
SMALL_ENOUGH = 0.5 * GRADIENT_TOLERANCE
# A step that would land below this goes all the way. One more step would start a new Krylov space,
# for a gain that the objective's rounding error may hide.
FINISH_BELOW = 1000 * GRADIENT_TOLERANCE


def package_files() -> list[Path]:
    """The package's modules and its library."""
    return sorted(path for path in Path(trlib.__file__).parent.iterdir() if path.is_file())


class Ours:
    def solve(self, product: Product, gradient: Vector, radius: float) -> Vector:
        """Until the last step, the relative tolerances are those of Table 1 of the paper."""
        norm, forcing = math.sqrt(gradient.dot(gradient)), relative_tolerance(gradient)
        self._subproblem = trlib.Subproblem(
            product,
            gradient,
            tol=0.0 if forcing * norm < FINISH_BELOW else forcing,
            boundary_tol=max(1e-6, min(0.5, math.sqrt(norm))),
            abs_tol=SMALL_ENOUGH,
            max_iterations=ITERATIONS_PER_VARIABLE * gradient.size,
            reorthogonalize=gradient.size <= REORTHOGONALIZE_UP_TO,
            early_stop=True,
        )
        return self.resolve(radius)

    def resolve(self, radius: float) -> Vector:
        try:
            return self._subproblem.solve(radius).step
        except ValueError as error:
            raise SolverError from error
