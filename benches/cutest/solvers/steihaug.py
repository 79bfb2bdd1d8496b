"""Steihaug-Toint truncated conjugate gradients. It keeps no basis, so a re-solve starts afresh."""

import math

import numpy as np

from ..interface import ITERATIONS_PER_VARIABLE, ZERO, Product, Vector, relative_tolerance


class Steihaug:
    def solve(self, product: Product, gradient: Vector, radius: float) -> Vector:
        self._product, self._gradient = product, gradient
        return self.resolve(radius)

    def resolve(self, radius: float) -> Vector:
        residual = self._gradient
        step, direction = np.zeros_like(residual), -residual
        square = residual.dot(residual)
        target = max(relative_tolerance(residual) ** 2 * square, ZERO)
        for _ in range(ITERATIONS_PER_VARIABLE * len(step)):
            image = self._product(direction)
            curvature = direction.dot(image)
            if curvature <= 0:
                return _to_boundary(step, direction, radius)
            alpha = square / curvature
            trial = step + alpha * direction
            if trial.dot(trial) >= radius**2:
                return _to_boundary(step, direction, radius)
            step, residual = trial, residual + alpha * image
            previous, square = square, residual.dot(residual)
            if square <= target:
                break
            direction = square / previous * direction - residual
        return step


def _to_boundary(step: Vector, direction: Vector, radius: float) -> Vector:
    unit = direction / float(np.linalg.norm(direction))
    along, room = float(step.dot(unit)), radius**2 - float(step.dot(step))
    # In CG `along` is not negative, so this form of the root does not cancel.
    return step + room / (along + math.sqrt(along**2 + room)) * unit
