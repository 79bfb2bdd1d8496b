"""SciPy's matrix-free Newton methods, at their defaults but for the tests that end a run."""

import contextlib
import warnings

from scipy import optimize  # type: ignore[import-untyped, unused-ignore]

from .meter import Meter

# The meter ends a run long before this.
MAX_ITERATIONS = 100_000


def run(method: str, meter: Meter) -> None:
    options = {"xtol" if method == "Newton-CG" else "gtol": 0.0, "maxiter": MAX_ITERATIONS}
    # They raise these on meeting a number that is not finite.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError, OverflowError):
        optimize.minimize(
            meter.value,
            meter.start,
            jac=meter.gradient,
            hessp=meter.product,
            method=method,
            options=options,
        )
