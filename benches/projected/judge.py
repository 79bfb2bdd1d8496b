"""Judges a step by a dense solution in the null space of A."""

import math

import numpy as np
from numpy.linalg import norm

from .family import Array, Problem

LONGEST_STEP = 1.01
LARGEST_VIOLATION = 1e-6
LEAST_SHARE_OF_DECREASE = 0.99


class Judge:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        z = problem.null_space
        self._values, vectors = np.linalg.eigh(z.T @ problem.hessian @ z)
        # In this basis of the null space H is diagonal.
        self._basis = z @ vectors
        self._gradient = self._basis.T @ problem.gradient
        self.minimum = self._objective(self._minimiser())
        self.at_first_crossing = self._objective(self._first_crossing())

    def fault(self, step: Array, goal: float) -> str | None:
        """What is wrong with a step whose objective should be `goal`, if anything."""
        a, length = self._problem.constraints, float(norm(step))
        if not math.isfinite(length):
            return "not finite"
        if length > LONGEST_STEP * self._problem.radius:
            return f"too long: {length / self._problem.radius:.3g} radii"
        if norm(a @ step) > LARGEST_VIOLATION * norm(a, 2) * length:
            return f"infeasible: {norm(a @ step) / (norm(a, 2) * length):.1e}"
        # Only the part in the null space counts. The large rest of g would reward a violation.
        share = self._objective(self._basis.T @ step) / goal
        return None if share >= LEAST_SHARE_OF_DECREASE else f"share of the decrease: {share:.3g}"

    def _objective(self, u: Array) -> float:
        return float(u @ (self._values * u / 2 + self._gradient))

    def _minimiser(self) -> Array:
        """By bisection for the multiplier. A random g never meets the hard case."""
        radius = self._problem.radius
        shifted = self._values + max(0.0, -self._values[0])
        low, high = 0.0, float(norm(self._gradient)) / radius
        for _ in range(100):
            middle = (low + high) / 2
            if norm(self._gradient / (shifted + middle)) > radius:
                low = middle
            else:
                high = middle
        return np.asarray(-self._gradient / (shifted + high))

    def _first_crossing(self) -> Array:
        """Steihaug's point: conjugate gradients until they converge or leave the region."""
        radius = self._problem.radius
        u: Array = np.zeros_like(self._gradient)
        residual = self._gradient
        direction = -residual
        for _ in range(100 * u.size):
            curvature, square = direction @ (self._values * direction), residual @ residual
            if curvature <= 0 or norm(u + square / curvature * direction) >= radius:
                roots = np.roots([direction @ direction, 2 * u @ direction, u @ u - radius**2])
                return np.asarray(u + roots.real.max() * direction)
            u = u + square / curvature * direction
            residual = residual + square / curvature * self._values * direction
            if norm(residual) <= 1e-12 * norm(self._gradient):
                break
            direction = residual @ residual / square * direction - residual
        return u
