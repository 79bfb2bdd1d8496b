"""The minimiser's options, from SciPy's names and conventions to the library's keys."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from . import _constants as c
from ._arrays import real_number
from ._minimizer_handle import MinimizerHandle

MOST_PAIRS = 1000
NORMS = {2: c.NORM_EUCLIDEAN, math.inf: c.NORM_LARGEST, "dual": c.NORM_DUAL}
# Options of L-BFGS-B and trust-krylov that have no meaning here.
IGNORED = {"eps", "finite_diff_rel_step", "maxls", "subproblem_maxiter", "workers"}
# The tolerances that trust-krylov gives its subproblems with inexact=False.
EXACT = {"tol": 1e-8, "boundary_tol": 1e-6}


def _flag(value: Any, _name: str) -> float:
    return float(bool(value))


def _number(value: Any, name: str) -> float:
    """The library would take -1 to mean that the option is not set."""
    number = real_number(value, name)
    if not number >= 0:
        raise ValueError(f"{name} must be at least 0, not {value}")
    return number


def _limit(value: Any, name: str) -> float:
    """As in SciPy, any real number will do. No run takes 2^31 steps through Python."""
    return math.ceil(min(_number(value, name), 2**31 - 1))


def _radius(value: Any, name: str) -> float:
    number = real_number(value, name)
    if not number > 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return 1e20 if number == math.inf else number


def _ftol(value: Any, name: str) -> float | None:
    """Callers of L-BFGS-B turn this test off with a negative number or NaN."""
    number = real_number(value, name)
    return number if number >= 0 else None


def _norm(value: Any, name: str) -> float:
    if value not in NORMS:
        raise ValueError(f'{name} must be 2, inf or "dual", not {value!r}')
    return NORMS[value]


OPTIONS: dict[str, tuple[int, Callable[[Any, str], float | None]]] = {
    "gtol": (c.GRADIENT_TOLERANCE, _number),
    "rtol": (c.RELATIVE_TOLERANCE, _number),
    "ftol": (c.VALUE_TOLERANCE, _ftol),
    "norm": (c.NORM_TYPE, _norm),
    "accept_rounding": (c.ACCEPT_ROUNDING, _flag),
    "maxiter": (c.MAX_STEPS, _limit),
    "maxfun": (c.MAX_EVALUATIONS, lambda value, name: max(_limit(value, name), 1)),
    "maxcor": (c.PAIRS, lambda value, name: min(_limit(value, name), MOST_PAIRS)),
    "initial_trust_radius": (c.INITIAL_RADIUS, _radius),
    "max_trust_radius": (c.MAX_RADIUS, _radius),
    "eta": (c.ACCEPTANCE, _number),
    "noise": (c.NOISE, _number),
    "precision": (c.PRECISION, _number),
    "global_search": (c.LEAVE_SADDLES, _flag),
    "table": (c.TABLE, _flag),
}


def configure(handle: MinimizerHandle, options: Mapping[str, Any]) -> None:
    """None unsets an option."""
    for name, value in options.items():
        if name not in OPTIONS:
            raise TypeError(f"unknown option {name!r}; there are {', '.join(OPTIONS)}")
        key, translate = OPTIONS[name]
        if not handle.configure(key, None if value is None else translate(value, name)):
            raise ValueError(f"{name}={value!r}: {handle.message()}")


def sort_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Those that are set, by the names of `OPTIONS`, and the names that are unknown."""
    # SciPy may pass new arguments of its own, as None.
    rest = {name: value for name, value in given.items() if value is not None}
    if "tol" in rest:
        rest.setdefault("gtol", rest.pop("tol"))
    if rest.pop("iprint", 0) > 0:
        rest.setdefault("table", True)
    known = {name: value for name, value in rest.items() if name in OPTIONS}
    return known, [name for name in rest if name not in known and name not in IGNORED]
