"""Problems, and their solutions by a dense eigendecomposition."""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq


def random_problem(n=30, seed=0):
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((n, n))
    return a + a.T, rng.standard_normal(n)


def dense_solve(hess, grad, radius, metric=None, equality=False):
    """The step and the multiplier, for a problem that is not hard."""
    values, vectors = eigh(hess, metric)
    descent = -vectors.T @ grad

    def excess(shift):
        return np.linalg.norm(descent / (values + shift)) - radius

    if values[0] > 0 and excess(0) <= 0 and not equality:
        shift = 0
    else:
        high = np.linalg.norm(grad) / radius * 10 - values[0]
        shift = brentq(excess, 1e-12 - values[0], high, xtol=1e-15)
    return vectors @ (descent / (values + shift)), shift
