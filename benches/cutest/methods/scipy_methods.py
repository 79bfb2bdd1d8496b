"""SciPy's matrix-free methods, at their defaults but for the tests that end a run."""

import contextlib
import warnings

from scipy import optimize  # type: ignore[import-untyped, unused-ignore]

from .meter import Meter

# The meter ends a run long before this.
LIMIT = 100_000
WITH_HESSIAN: dict[str, dict[str, float]] = {
    "trust-krylov": {"gtol": 0.0, "maxiter": LIMIT},
    "trust-ncg": {"gtol": 0.0, "maxiter": LIMIT},
    "Newton-CG": {"xtol": 0.0, "maxiter": LIMIT},
}
WITHOUT_HESSIAN: dict[str, dict[str, float]] = {
    "L-BFGS-B": {"gtol": 0.0, "ftol": 0.0, "maxiter": LIMIT, "maxfun": LIMIT},
    "TNC": {"gtol": 0.0, "ftol": 0.0, "xtol": 0.0, "maxfun": LIMIT},
}


def run(method: str, meter: Meter) -> None:
    # They raise these on meeting a number that is not finite.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError, OverflowError):
        optimize.minimize(
            meter.value,
            meter.start,
            jac=meter.gradient,
            hessp=meter.product if method in WITH_HESSIAN else None,
            bounds=optimize.Bounds(meter.lower, meter.upper) if meter.bounded else None,
            method=method,
            options=(WITH_HESSIAN | WITHOUT_HESSIAN)[method],
        )
