"""`umin`: the trust-region method of section 5.1 of the paper, on `trlib_solve`."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import real_number, vector
from .._types import Array
from .solve import State, trlib_solve

# These three are trlib 0.4's. After a rejection the radius falls below the step's length, which
# may be far inside, but by no more than the last factor.
STEPS_PER_VARIABLE = 10
SHARE_OF_STEP, LEAST_SHRINK_FACTOR = 0.9, 1e-8
HEADING = f"{'step':>6}{'f':>13}{'|g|':>13}{'radius':>13}{'|s|':>13}{'ratio':>13}  ? products"


def umin(
    obj: Callable[[Array], Any],
    grad: Callable[[Array], ArrayLike],
    hessvec: Callable[[Array, Array], ArrayLike],
    x: ArrayLike,
    tol: float = 1e-5,
    eta1: float = 1e-2,
    eta2: float = 0.95,
    gamma1: float = 0.5,
    gamma2: float = 2.0,
    itmax: int = -1,
    verbose: int = 1,
) -> Array:
    """Minimises `obj` from `x`, as trlib 0.4's function does, and returns the last point.

    Args:
        obj, grad, hessvec: f(x), its gradient, and `hessvec(x, d)`, its Hessian times d.
        x: The first point, which is not changed.
        tol: The gradient's norm to reach.
        eta1, eta2: The least ratio of actual to predicted decrease that accepts a step, and that
            lets the radius grow.
        gamma1, gamma2: The factors by which the radius shrinks and grows.
        itmax: The limit on steps, rejected ones included. -1 means 10 n.
        verbose: Nonzero to print a row for each step.
    """
    point = vector(x, "x").copy()
    n = point.size
    if n == 0:
        raise ValueError("x must not be empty")
    products = 0

    def value_at(x: Array) -> float:
        return real_number(obj(x.copy()), "the value of obj")

    def gradient_at(x: Array) -> Array:
        return vector(grad(x.copy()), "the value of grad", n).copy()

    def hessian(direction: Array) -> ArrayLike:
        nonlocal products
        products += 1
        return hessvec(point.copy(), direction)

    value, gradient, radius = value_at(point), gradient_at(point), 1 / math.sqrt(n)
    state: State = {}
    accepted = True
    if verbose:
        print(HEADING)
    for count in range(STEPS_PER_VARIABLE * n if itmax == -1 else int(itmax)):
        slope = float(np.linalg.norm(gradient))
        if slope <= tol:
            break
        if not math.isfinite(slope):
            warnings.warn("umin met a gradient that is not finite", RuntimeWarning, stacklevel=2)
            break
        products = 0
        step, _ = trlib_solve(hessian, gradient, radius, TR=state, reentry=not accepted)
        trial, length = point + step, float(np.linalg.norm(step))
        trial_value = value_at(trial)
        ratio = (trial_value - value) / state["obj"] if state["obj"] else math.nan
        accepted = trial_value < value and ratio >= eta1
        if verbose:
            numbers = "".join(f"{number:13.4e}" for number in (value, slope, radius, length, ratio))
            print(f"{count:6}{numbers}  {'+' if accepted else '-'} {products:8}")
        if accepted:
            point, value, gradient = trial, trial_value, gradient_at(trial)
            radius *= gamma2 if ratio >= eta2 else 1
        else:
            radius = min(max(LEAST_SHRINK_FACTOR * radius, SHARE_OF_STEP * length), gamma1 * radius)
    return point
