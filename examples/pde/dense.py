"""The same problem by a dense eigendecomposition, without trlib or the projection."""

import numpy as np
from control import ControlProblem, Pair
from scipy.linalg import eigh
from scipy.optimize import brentq


def solve_densely(problem: ControlProblem, beta: float, radius: float) -> Pair:
    mass, target = problem.mass.toarray(), problem.target
    to_state = np.linalg.solve(problem.operator.toarray(), mass)
    state_mass = to_state.T @ mass @ to_state
    values, vectors = eigh(state_mass + beta * mass, state_mass + mass)
    descent = vectors.T @ (to_state.T @ mass @ target.y + beta * mass @ target.u)

    def excess(multiplier: float) -> float:
        return float(np.linalg.norm(descent / (values + multiplier))) - radius

    # The problem is strictly convex, so there is no hard case.
    largest = np.linalg.norm(descent) / radius
    multiplier = brentq(excess, 0, largest, xtol=1e-300) if excess(0) > 0 else 0
    control = vectors @ (descent / (values + multiplier))
    return Pair(to_state @ control, control)
