"""A problem as a whole method sees it: counted, and under the limit on work of `outer.py`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..compiled import Compiled
from ..interface import Product, Vector
from ..objective import Objective, hessian_diagonal, hessian_product
from ..outer import GRADIENT_TOLERANCE, WORK_LIMIT, iteration_price, product_price
from ..s2mpj import Structure

SOLVED, OUT_OF_WORK, GAVE_UP, LEFT_BOX = "solved", "out of work", "gave up", "left the box"


@dataclass
class Tally:
    outcome: str
    points: int  # at which f or its gradient was evaluated
    products: int
    objective: float  # the lowest
    gradient_norm: float  # the smallest, and with bounds that of the projected gradient


class Finished(Exception):
    """Ends a run from inside one of its evaluations."""


class Meter:
    """A point costs an iteration's price whatever is evaluated there, and a diagonal a product's."""

    def __init__(self, structure: Structure, compiled: Compiled | None = None) -> None:
        """With `compiled`, values and gradients come from there."""
        self.lower, self.upper = structure.lower, structure.upper
        self.bounded = bool(np.isfinite([self.lower, self.upper]).any())
        self.start = np.clip(structure.start, self.lower, self.upper)
        self.tally = Tally(GAVE_UP, 0, 0, math.inf, math.inf)
        # Not every peer can stop on the gradient, so the meter does it for them.
        self.stops_when_solved = True
        self.on_point: Callable[[], object] = lambda: None
        self._objective = Objective(structure)
        self._compiled = compiled
        self._prices = iteration_price(self._objective), product_price(self._objective)
        self._work = 0
        self._point = self._differentiated = b""
        self._product: Product | None = None

    def value(self, x: Vector) -> float:
        self._visit(x)
        value = self._evaluated[0] if self._compiled else self._objective.value(x)
        self.tally.objective = min(self.tally.objective, value)
        return value

    def gradient(self, x: Vector) -> Vector:
        if x.tobytes() != self._differentiated:
            self._visit(x)
        gradient = self._evaluated[1] if self._compiled else self._differentiate(x)
        norm = self._projected_norm(x, gradient)
        self.tally.gradient_norm = min(self.tally.gradient_norm, norm)
        if self.stops_when_solved and norm <= GRADIENT_TOLERANCE:
            raise Finished(SOLVED)
        return gradient.copy()

    def product(self, x: Vector, v: Vector) -> Vector:
        self._spend(self._prices[1])
        self.tally.products += 1
        self._differentiate(x)
        self._product = self._product or hessian_product(*self._factors)
        return self._product(v)

    def diagonal(self, x: Vector) -> Vector:
        self._spend(self._prices[1])
        self._differentiate(x)
        return hessian_diagonal(*self._factors)

    def is_solution(self, x: Vector) -> bool:
        """Checks a method's answer, free of charge."""
        self._check_box(x)
        gradient = self._compiled(x)[1] if self._compiled else self._differentiate(x)
        return self._projected_norm(x, gradient) <= GRADIENT_TOLERANCE

    def _projected_norm(self, x: Vector, gradient: Vector) -> float:
        """The norm of x − P(x − g), in a form that does not lose a small g beside a large x."""
        if self.bounded:
            gradient = np.minimum(np.maximum(gradient, x - self.upper), x - self.lower)
        return math.sqrt(gradient.dot(gradient))

    def _differentiate(self, x: Vector) -> Vector:
        if (key := x.tobytes()) != self._differentiated:
            self._check_box(x)
            self._differentiated = key
            self._gradient, self._factors = self._objective.factors(x)
            self._product = None
        return self._gradient

    def _visit(self, x: Vector) -> None:
        if (key := x.tobytes()) != self._point:
            self._check_box(x)
            self._spend(self._prices[0])
            self._point = key
            self.tally.points += 1
            self.on_point()
            if self._compiled:
                self._evaluated = self._compiled(x)

    def _check_box(self, x: Vector) -> None:
        if self.bounded and not ((self.lower <= x) & (x <= self.upper)).all():
            raise Finished(LEFT_BOX)

    def _spend(self, price: int) -> None:
        if self._work >= WORK_LIMIT:
            raise Finished(OUT_OF_WORK)
        self._work += price


Method = Callable[[Meter], None]


def measure(method: Method, meter: Meter) -> Tally:
    try:
        # A trial point may overflow or leave the domain.
        with np.errstate(all="ignore"):
            method(meter)
    except Finished as finished:
        meter.tally.outcome = finished.args[0]
    return meter.tally
