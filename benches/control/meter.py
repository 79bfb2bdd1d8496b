"""Counts the PDE solves of a run, and judges it by the same test for every method."""

import math

import numpy as np

from .mesh import Array, inverse
from .problems import Problem

REDUCTION = 1e-6
MOST_SOLVES = 1000


class Ended(Exception):
    """The run has reached the goal or the limit."""


class Meter:
    """A value and a gradient take one solve each, and a product with the Hessian two.

    The goal is that the dual norm of the projected gradient falls by `REDUCTION`.
    """

    def __init__(self, problem: Problem, bounded: bool, limit: int = MOST_SOLVES) -> None:
        self.problem = problem
        self.box = problem.box if bounded else None
        self.start = np.zeros(problem.mesh.x.size)
        self.riesz_map = inverse(problem.riesz)
        self.solves = 0
        self.limit = limit
        self.reached = False
        self.ends_at_goal = True
        self._u: Array | None = None
        self._value = math.nan
        self._gradient: Array | None = None
        self._first_norm = 0.0

    def value(self, u: Array) -> float:
        if self._u is None or not np.array_equal(u, self._u):
            self._count(1)
            self._u, self._gradient = u.copy(), None
            self._value = self.problem.value(u)
        return self._value

    def gradient(self, u: Array) -> Array:
        self.value(u)
        if self._gradient is None:
            self._count(1)
            self._gradient = self.problem.gradient()
            self._judge(u, self._gradient)
        return self._gradient.copy()

    def hessian(self, u: Array, v: Array) -> Array:
        self.gradient(u)
        self._count(2)
        return self.problem.hessian(v)

    def _count(self, solves: int) -> None:
        if self.solves + solves > self.limit:
            raise Ended
        self.solves += solves

    def _judge(self, u: Array, gradient: Array) -> None:
        lower, upper = self.box or (-math.inf, math.inf)
        projected = np.where(np.where(gradient > 0, u <= lower, u >= upper), 0, gradient)
        norm = math.sqrt(projected @ self.riesz_map(projected))
        self._first_norm = self._first_norm or norm
        self.reached |= norm <= REDUCTION * self._first_norm
        if self.reached and self.ends_at_goal:
            raise Ended
