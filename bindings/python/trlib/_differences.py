"""The gradient from values of f alone, by differences of second order that stay within the bounds.

Each variable keeps a spacing h of its own, since its units are unknown. With ε the precision of f,
the errors of rounding and of truncation balance where f bends by about ε^⅔·|f| over h.
The three values of a difference show that bend, so a spacing that is far off is corrected and the
difference is taken again.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._domain import Domain
from ._types import Array

Function = Callable[[Array], float]
SINGLE = float(np.finfo(np.float32).eps)
# A spacing stays while the change in f is within this factor of the balance. Keeping it makes the
# error vary smoothly with x, which the Hessian's products need, as they difference this gradient.
SLACK = 100.0
# A correction changes the spacing by at most this factor, and a difference gets so many of them.
LARGEST_CORRECTION = 1e3
MOST_CORRECTIONS = 6
# A variable is seen to matter if f changes by its own size over this distance.
LARGEST_UNIT = 1e12
# Near a minimum where f is 0, a spacing shrinks by this factor at a time. It does so only while the
# curvature that it shows stays the same to this share, which rounding would spoil.
REFINEMENT = 4.0
AGREEMENT = 0.05


@dataclass(frozen=True)
class Parabola:
    """What three values of f along one variable show."""

    slope: float
    bend: float
    """The size of the second difference."""
    change: float
    """The larger of the two changes in f."""


class Differences:
    def __init__(self, value: Function, domain: Domain, start: Array) -> None:
        """Takes the first gradient, whose values show the precision in which f is computed."""
        self._domain = domain
        box = domain.inner_box
        self._lower = np.full(start.size, -np.inf) if box is None else box.lower
        self._upper = np.full(start.size, np.inf) if box is None else box.upper
        self.first_value = value(start.copy())
        values = {self.first_value}

        def recorded(x: Array) -> float:
            values.add(result := value(x))
            return result

        self._begin(recorded, start, domain.epsilon)
        # The points have many digits, so a double is a float32 number there only by rare chance.
        finite = list(filter(math.isfinite, values))
        if domain.epsilon < SINGLE and len(finite) > 1 and all(map(_is_single, finite)):
            self._begin(value, start, SINGLE)

    @property
    def relative_error(self) -> float:
        return math.pow(self._epsilon, 2 / 3)

    def gradient(self, value: Function, x: Array, f: float) -> Array:
        """`f` is the value at x."""
        if np.array_equal(x, self._start):
            return self._first_gradient.copy()
        return self._gradient(value, x, f)

    def _begin(self, value: Function, start: Array, epsilon: float) -> None:
        self._epsilon = epsilon
        self._start = start.copy()
        self._spacings = math.cbrt(epsilon) * np.maximum(np.abs(start), 1)
        self._may_refine = np.ones(start.size, bool)
        self._first_gradient = self._gradient(value, start, self.first_value)

    def _gradient(self, value: Function, x: Array, f: float) -> Array:
        if not math.isfinite(f):
            return np.full(x.size, np.nan)
        x = self._domain.rounded(x)
        return np.array([self._derivative(value, x, f, i) for i in range(x.size)])

    def _derivative(self, value: Function, x: Array, f: float, i: int) -> float:
        entry = float(x[i])
        room = max(float(self._upper[i]) - entry, entry - float(self._lower[i]))
        if room == 0:
            return 0.0
        # Below this the rounding of x would show, and above it the points would leave the box.
        shortest = self.relative_error * abs(entry)
        longest = room / 2
        slope = math.nan
        spacing = float(self._spacings[i])
        has_shrunk = False
        for _ in range(MOST_CORRECTIONS + 1):
            spacing = min(max(spacing, shortest), longest)
            parabola = self._parabola(value, x, f, i, spacing)
            if math.isfinite(parabola.slope):
                slope = parabola.slope
                # A variable without effect here would otherwise get ever longer spacings.
                if parabola.change > 0:
                    self._spacings[i] = spacing
            factor = self._correction(parabola, f, spacing / max(abs(entry), 1))
            if factor < 1 and spacing > shortest:
                has_shrunk = True
            elif factor <= 1 or has_shrunk or spacing >= longest:
                break
            spacing *= factor
        # The corrections allow for terms of f that cancel. If none do, a shorter spacing is better.
        too_long = factor == 1 and parabola.bend > SLACK * self.relative_error * abs(f)
        if too_long and self._may_refine[i] and spacing / REFINEMENT >= shortest:
            finer = self._parabola(value, x, f, i, spacing / REFINEMENT)
            if abs(REFINEMENT**2 * finer.bend - parabola.bend) <= AGREEMENT * parabola.bend:
                self._spacings[i] = spacing / REFINEMENT
                return finer.slope
            self._may_refine[i] = False
        return slope

    def _correction(self, parabola: Parabola, f: float, relative_spacing: float) -> float:
        """The factor by which the spacing should change, which is 1 if it is good."""
        if not math.isfinite(parabola.slope):
            return 1 / LARGEST_CORRECTION
        # Where f has fallen to 0, its terms may still be as large as they were at the start.
        size = max(abs(f), abs(self.first_value), parabola.change)
        if parabola.bend > SLACK * self.relative_error * size:
            balanced = math.sqrt(self.relative_error * size / parabola.bend)
            return max(balanced, 1 / LARGEST_CORRECTION)
        if parabola.change == 0:
            # The variable may have no effect at all, so the search must not go arbitrarily far.
            farthest = max(LARGEST_UNIT * self._epsilon, 1)
            return max(min(LARGEST_CORRECTION, farthest / relative_spacing), 1)
        # Rounding must not show in the slope, unless f bends too much for a longer spacing.
        for_slope = math.cbrt(self._epsilon) * abs(f) / parabola.change
        for_bend = self.relative_error * abs(f) / parabola.bend if parabola.bend else math.inf
        if min(for_slope, for_bend) > SLACK:
            return min(for_slope, math.sqrt(for_bend), LARGEST_CORRECTION)
        return 1

    def _parabola(self, value: Function, x: Array, f: float, i: int, spacing: float) -> Parabola:
        """Takes a point on each side of x if both fit, and otherwise two on the roomier side."""
        entry, lower, upper = float(x[i]), float(self._lower[i]), float(self._upper[i])
        if lower <= entry - spacing and entry + spacing <= upper:
            offsets = [-spacing, spacing]
        elif upper - entry >= entry - lower:
            offsets = [spacing, 2 * spacing]
        else:
            offsets = [-spacing, -2 * spacing]
        # The change in f for each step, as rounded. A very narrow range has fewer than two steps.
        changes: dict[float, float] = {}
        for offset in offsets:
            point = x.copy()
            point[i] = self._domain.dtype.type(min(max(entry + offset, lower), upper))
            step = float(point[i]) - entry
            if step != 0 and step not in changes:
                changes[step] = value(point) - f
        slopes = {step: change / step for step, change in changes.items()}
        largest = max(map(abs, changes.values()), default=0.0)
        if len(slopes) < 2:
            return Parabola(slope=sum(slopes.values()), bend=0, change=largest)
        (a, slope_a), (b, slope_b) = slopes.items()
        half_curvature = (slope_b - slope_a) / (b - a)
        bend = abs(2 * half_curvature * a * a)
        return Parabola(slope=slope_a - half_curvature * a, bend=bend, change=largest)


def _is_single(value: float) -> bool:
    """Whether the value has at most the 24 significant bits of a float32."""
    return (math.frexp(value)[0] * 2**24).is_integer()
