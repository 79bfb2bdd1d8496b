"""Solves a sparse problem with 100,000 variables and 50,000 equality constraints by SQP steps.

The variables are x = (y, u). The state y should follow a target, at a cost for the control u:

    minimise ½‖y − target‖² + ½α‖u‖²  subject to  c(x) = Ly + y³ − u = 0.
"""

from functools import partial

import numpy as np
import trlib
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

Array = NDArray[np.float64]
M, ALPHA = 50_000, 0.01
L = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(M, M))
TARGET = np.append(2 * np.sign(np.sin(0.05 * np.arange(M))), np.zeros(M))
WEIGHTS = np.repeat([1, ALPHA], M)


def constraints(x: Array) -> Array:
    return np.asarray(L @ x[:M] + x[:M] ** 3 - x[M:])


def merit(x: Array, penalty: float) -> float:
    return float(WEIGHTS @ (x - TARGET) ** 2 / 2 + penalty * norm(constraints(x)))


def project(kkt: SuperLU, v: Array) -> Array:
    """Projects onto the null space of A, with the factors of [I Aᵀ; A 0]."""
    return np.asarray(kkt.solve(np.append(v, np.zeros(M)))[: 2 * M])


def minimise(x: Array, radius: float = 100.0, penalty: float = 1.0) -> Array:
    """The trust-region method of Byrd and Omojokun."""
    for iteration in range(100):
        g, c = WEIGHTS * (x - TARGET), constraints(x)
        a = sparse.hstack([L + sparse.diags(3 * x[:M] ** 2), -sparse.eye(M)])
        kkt = splu(sparse.bmat([[sparse.eye(2 * M), a.T], [a, None]], format="csc"))
        projected, multipliers = np.split(kkt.solve(np.append(g, np.zeros(M))), [2 * M])
        print(
            f"{iteration:3}  f {merit(x, 0):14.6f}  |c| {norm(c):7.1e}  |Pg| {norm(projected):7.1e}"
        )
        if max(norm(c), norm(projected)) < 1e-6:
            return x
        h = sparse.diags(WEIGHTS - np.append(6 * x[:M] * multipliers, np.zeros(M)))
        # The normal step goes towards the constraints, and the tangential one along them.
        normal = kkt.solve(np.append(np.zeros(2 * M), -c))[: 2 * M]
        normal *= 0.8 * radius / max(float(norm(normal)), 0.8 * radius)
        room = np.sqrt(radius**2 - normal @ normal)
        tangential = trlib.solve(
            h, g + h @ normal, room, projection=partial(project, kkt), tol=1e-4
        )
        step = normal + tangential.step
        change, progress = step @ (g + h @ step / 2), norm(c) - norm(c + a @ step)
        if progress > 0:
            penalty = max(penalty, 2 * change / progress)
        rounding = 1e-14 * merit(x, penalty)
        gain = merit(x, penalty) - merit(x + step, penalty)
        ratio = (gain + rounding) / (penalty * progress - change + rounding)
        x = x + step if ratio > 0.01 else x
        radius = max(radius, 2 * float(norm(step))) if ratio > 0.5 else float(norm(step)) / 2
    raise SystemExit("no convergence")


if __name__ == "__main__":
    minimise(np.zeros(2 * M))
