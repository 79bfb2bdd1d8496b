"""The trust-region method of section 5.1 of the paper, with a limit on its work."""

import math
import time
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from .interface import Solver, SolverError, Vector
from .objective import Objective

GRADIENT_TOLERANCE = 1e-7
ACCEPT_RATIO = 1e-2
GROW_RATIO = 0.95
GROW_FACTOR = 2.0
SHRINK_FACTOR = 0.5

# The paper bounds neither the radius nor the work. Without a cap, a long run of good interior steps
# would double the radius to infinity.
MIN_RADIUS = 2.0**-52
MAX_RADIUS = 1e20

# Work is priced from the problem's structure alone, so it is the same for every solver and machine.
# A unit is about one multiply-add with a stored entry; the constants stand for Python's overhead.
WORK_LIMIT = 4_000_000_000


def product_price(objective: Objective) -> int:
    return 25_000 + 10 * len(objective.start) + objective.product_entries


def iteration_price(objective: Objective) -> int:
    return 250_000 + 20_000 * objective.calls + 30 * objective.entries


class Outcome(StrEnum):
    SOLVED = "solved"
    OUT_OF_WORK = "out of work"
    COLLAPSED = "radius collapsed"
    FAILURE = "solver failure"
    NOT_DOWNHILL = "not downhill"


@dataclass
class Result:
    outcome: Outcome
    iterations: int  # subproblems solved, rejected steps included
    products: int  # those that the solver asked for
    resolve_products: int  # the part of them that went into re-solves
    seconds: float  # CPU time in the solver, its products included
    objective: float
    gradient_norm: float
    longest_step: float  # the largest ‖s‖/radius, above 1 if a step was infeasible


def minimize(objective: Objective, solver: Solver) -> Result:
    # A trial point may overflow or leave the domain, which rejects the step.
    with np.errstate(all="ignore"):
        return _Run(objective, solver).finish()


class _Run:
    def __init__(self, objective: Objective, solver: Solver) -> None:
        self.objective, self.solver = objective, solver
        self.iterations = self.products = self.resolve_products = 0
        self.seconds = self.longest_step = 0.0
        self.radius = 1 / math.sqrt(len(objective.start))
        self.move_to(objective.start, objective.value(objective.start))

    def finish(self) -> Result:
        outcome = None
        while outcome is None:
            outcome = self.stopping_reason() or self.iterate()
        return Result(
            outcome,
            self.iterations,
            self.products,
            self.resolve_products,
            self.seconds,
            self.value,
            float(np.linalg.norm(self.gradient)),
            self.longest_step,
        )

    def move_to(self, x: Vector, value: float) -> None:
        self.x, self.value = x, value
        self.gradient, self.product = self.objective.derivatives(x)
        self.rejected = False

    def stopping_reason(self) -> Outcome | None:
        if np.linalg.norm(self.gradient) <= GRADIENT_TOLERANCE:
            return Outcome.SOLVED
        if self.radius < MIN_RADIUS:
            return Outcome.COLLAPSED
        work = self.products * product_price(self.objective)
        work += self.iterations * iteration_price(self.objective)
        return Outcome.OUT_OF_WORK if work >= WORK_LIMIT else None

    def iterate(self) -> Outcome | None:
        self.iterations += 1
        try:
            step = self.timed_step()
        except SolverError:
            return Outcome.FAILURE
        if not np.isfinite(step).all():
            return Outcome.FAILURE
        self.longest_step = max(self.longest_step, float(np.linalg.norm(step)) / self.radius)
        model = float(step @ (self.gradient + 0.5 * self.product(step)))
        if not model < 0:
            return Outcome.NOT_DOWNHILL
        self.try_step(step, model)
        return None

    def timed_step(self) -> Vector:
        started = time.thread_time()
        try:
            if self.rejected:
                return self.solver.resolve(self.radius)
            return self.solver.solve(self.counted_product, self.gradient.copy(), self.radius)
        finally:
            self.seconds += time.thread_time() - started

    def counted_product(self, v: Vector) -> Vector:
        self.products += 1
        self.resolve_products += self.rejected
        return self.product(v)

    def try_step(self, step: Vector, model: float) -> None:
        trial = self.x + step
        value = self.objective.value(trial)
        ratio = (value - self.value) / model
        if math.isfinite(value) and ratio >= ACCEPT_RATIO:
            self.move_to(trial, value)
            if ratio >= GROW_RATIO:
                self.radius = min(GROW_FACTOR * self.radius, MAX_RADIUS)
        else:
            self.rejected = True
            self.radius *= SHRINK_FACTOR
