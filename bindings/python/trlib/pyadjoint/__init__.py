"""The minimiser as a solver of pyadjoint, for dolfinx-adjoint and dolfin-adjoint."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._solver import TrlibSolver

__all__ = ["TrlibSolver"]


def __getattr__(name: str) -> Any:
    """Imports pyadjoint only once the solver is asked for."""
    if name != "TrlibSolver":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._solver import TrlibSolver

    return TrlibSolver
