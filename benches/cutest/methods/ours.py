"""`trlib.minimize` from the installed package, at its defaults but for the iteration limit."""

import trlib
from scipy import optimize  # type: ignore[import-untyped, unused-ignore]

from ..outer import GRADIENT_TOLERANCE
from .meter import SOLVED, Finished, Meter

# The meter ends a run long before this.
MAX_ITERATIONS = 100_000


def run(meter: Meter, *, with_hessian: bool = True, with_diagonal: bool = False) -> None:
    """Unlike the peers, it must see for itself that it has solved the problem."""
    meter.stops_when_solved = False
    result = trlib.minimize(
        meter.value,
        meter.start,
        jac=meter.gradient,
        hessp=meter.product if with_hessian else None,
        hess_diagonal=meter.diagonal if with_diagonal else None,
        bounds=optimize.Bounds(meter.lower, meter.upper) if meter.bounded else None,
        gtol=GRADIENT_TOLERANCE,
        maxiter=MAX_ITERATIONS,
    )
    if result.success and meter.is_solution(result.x):
        raise Finished(SOLVED)
