"""`trlib.minimize` from the installed package, at its defaults but for the iteration limit."""

import trlib

from ..outer import GRADIENT_TOLERANCE
from .meter import SOLVED, Finished, Meter

# The meter ends a run long before this.
MAX_ITERATIONS = 100_000


def run(meter: Meter, *, with_diagonal: bool) -> None:
    """Unlike the peers, it must see for itself that it has solved the problem."""
    meter.stops_when_solved = False
    result = trlib.minimize(
        meter.value,
        meter.start,
        jac=meter.gradient,
        hessp=meter.product,
        hess_diagonal=meter.diagonal if with_diagonal else None,
        gtol=GRADIENT_TOLERANCE,
        maxiter=MAX_ITERATIONS,
    )
    if result.success and meter.tally.gradient_norm <= GRADIENT_TOLERANCE:
        raise Finished(SOLVED)
