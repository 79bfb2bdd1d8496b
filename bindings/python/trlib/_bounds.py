"""Bounds on the variables, in each of the forms that SciPy takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import real_array, real_number
from ._types import Array


@dataclass(frozen=True, eq=False)
class Box:
    """The points with lower ≤ x ≤ upper. Both arrays are contiguous, and may hold infinities."""

    lower: Array
    upper: Array

    @staticmethod
    def unbounded(n: int) -> "Box":
        return Box(np.full(n, -np.inf), np.full(n, np.inf))

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def sides(self, x: Array) -> Any:
        """-1 for each variable on its lower bound, else 1 on its upper, else 0."""
        return np.where(x == self.lower, np.int8(-1), (x == self.upper).astype(np.int8))

    def rounded_inwards(self, dtype: Any) -> "Box | None":
        """The largest box inside this one with bounds of that type, or None if there is none."""
        with np.errstate(over="ignore", under="ignore"):
            lower, upper = self.lower.astype(dtype), self.upper.astype(dtype)
            lower = np.where(lower < self.lower, np.nextafter(lower, dtype.type(np.inf)), lower)
            upper = np.where(upper > self.upper, np.nextafter(upper, dtype.type(-np.inf)), upper)
        if (lower > upper).any():
            return None
        return Box(lower.astype(np.float64), upper.astype(np.float64))


def read_bounds(bounds: Any, n: int) -> Box | None:
    """Copies `bounds`, whose values the library checks. Returns None if they restrict nothing."""
    if bounds is None:
        return None
    if hasattr(bounds, "lb"):
        lower, upper = _side(bounds.lb, -np.inf), _side(bounds.ub, np.inf)
    else:
        lower, upper = _sides_of_pairs(bounds)
    if (lower == -np.inf).all() and (upper == np.inf).all():
        return None
    return Box(_one_for_each_variable(lower, n), _one_for_each_variable(upper, n))


def _side(entries: Any, no_bound: float) -> Array:
    """All lower bounds or all upper ones, with `no_bound` in place of None."""
    if not isinstance(entries, list):
        entries = np.ravel(entries)
        if entries.dtype != object:
            return real_array(entries, "bounds")
    return np.array([no_bound if b is None else real_number(b, "a bound") for b in entries])


def _sides_of_pairs(pairs: Any) -> tuple[Array, Array]:
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return _side(pairs[:, 0], -np.inf), _side(pairs[:, 1], np.inf)
    if not np.iterable(pairs):
        raise TypeError("bounds must be a scipy.optimize.Bounds or a sequence of pairs")
    lower, upper = [], []
    for index, pair in enumerate(pairs):
        try:
            low, high = pair
        except (TypeError, ValueError):
            raise ValueError(f"bounds at index {index} must be a pair, not {pair!r}") from None
        lower.append(low)
        upper.append(high)
    return _side(lower, -np.inf), _side(upper, np.inf)


def _one_for_each_variable(side: Array, n: int) -> Array:
    """As in SciPy, a single bound holds for all variables."""
    if side.size not in (1, n):
        fault = f"index {side.size} has none" if side.size < n else f"there is no index {n}"
        raise ValueError(f"there are bounds for {side.size} variables, but x0 has {n}: {fault}")
    return np.broadcast_to(side, n).copy()
