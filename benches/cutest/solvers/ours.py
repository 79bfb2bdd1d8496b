"""The one-call solver through the installed Python package, exactly as `trlib.minimize` runs it."""

from pathlib import Path

import trlib
from trlib._newton import newton_subproblem

from ..interface import Product, SolverError, Vector
from ..outer import GRADIENT_TOLERANCE


def package_files() -> list[Path]:
    """The package's modules and its library."""
    return sorted(path for path in Path(trlib.__file__).parent.iterdir() if path.is_file())


class Ours:
    def solve(self, product: Product, gradient: Vector, radius: float) -> Vector:
        self._subproblem = newton_subproblem(product, gradient, GRADIENT_TOLERANCE)
        return self.resolve(radius)

    def resolve(self, radius: float) -> Vector:
        try:
            return self._subproblem.solve(radius).step
        except ValueError as error:
            raise SolverError from error
