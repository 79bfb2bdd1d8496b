"""A problem as a whole method sees it: counted, and under the limit on work of `outer.py`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..interface import Product, Vector
from ..objective import Objective, hessian_diagonal, hessian_product
from ..outer import GRADIENT_TOLERANCE, WORK_LIMIT, iteration_price, product_price

SOLVED, OUT_OF_WORK, GAVE_UP = OUTCOMES = "solved", "out of work", "gave up"


@dataclass
class Tally:
    outcome: str
    points: int  # at which f or its gradient was evaluated
    products: int
    objective: float  # the lowest
    gradient_norm: float  # the smallest


class Finished(Exception):
    """Ends a run from inside one of its evaluations."""


class Meter:
    """A point costs an iteration's price whatever is evaluated there, and a diagonal a product's."""

    def __init__(self, objective: Objective) -> None:
        self.start = objective.start.copy()
        self.tally = Tally(GAVE_UP, 0, 0, math.inf, math.inf)
        # Not every peer can stop on the gradient, so the meter does it for them.
        self.stops_when_solved = True
        self._objective = objective
        self._prices = iteration_price(objective), product_price(objective)
        self._work = 0
        self._point = self._differentiated = b""
        self._product: Product | None = None

    def value(self, x: Vector) -> float:
        self._visit(x)
        value = self._objective.value(x)
        self.tally.objective = min(self.tally.objective, value)
        return value

    def gradient(self, x: Vector) -> Vector:
        if x.tobytes() != self._differentiated:
            self._visit(x)
            self._differentiate(x)
        norm = float(np.linalg.norm(self._gradient))
        self.tally.gradient_norm = min(self.tally.gradient_norm, norm)
        if self.stops_when_solved and norm <= GRADIENT_TOLERANCE:
            raise Finished(SOLVED)
        return self._gradient.copy()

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

    def _differentiate(self, x: Vector) -> None:
        if (key := x.tobytes()) != self._differentiated:
            self._differentiated = key
            self._gradient, self._factors = self._objective.factors(x)
            self._product = None

    def _visit(self, x: Vector) -> None:
        if (key := x.tobytes()) != self._point:
            self._spend(self._prices[0])
            self._point = key
            self.tally.points += 1

    def _spend(self, price: int) -> None:
        if self._work >= WORK_LIMIT:
            raise Finished(OUT_OF_WORK)
        self._work += price


Method = Callable[[Meter], None]


def measure(method: Method, objective: Objective) -> Tally:
    meter = Meter(objective)
    try:
        # A trial point may overflow or leave the domain.
        with np.errstate(all="ignore"):
            method(meter)
    except Finished as finished:
        meter.tally.outcome = finished.args[0]
    return meter.tally
