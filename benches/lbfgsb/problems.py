"""Families of problems of any size, written with NumPy as a user would write them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

Vector = NDArray[np.float64]

ENTRIES_PER_ROW = 10
PENALTY = 1e-4


@dataclass(frozen=True)
class Problem:
    evaluate: Callable[[Vector], tuple[float, Vector]]  # the value and the gradient
    start: Vector
    lower: Vector | None = None
    product: Callable[[Vector], Vector] | None = None  # with a constant Hessian, for us alone


def logistic(n: int) -> Problem:
    """The mean logistic loss on n rows, plus ½‖w‖² times the penalty.

    As with words in text, the k-th feature occurs about 1/k times as often as the first.
    """
    random = np.random.default_rng(0)
    count = n * ENTRIES_PER_ROW
    columns = ((n + 1) ** random.random(count) - 1).astype(np.int32)
    starts = np.arange(0, count + 1, ENTRIES_PER_ROW, dtype=np.int32)
    entries = random.standard_normal(count) / np.sqrt(ENTRIES_PER_ROW)
    rows = sparse.csr_array((entries, columns, starts), shape=(n, n))
    chances = special.expit(rows @ (3 * random.standard_normal(n)))
    labels = np.where(random.random(n) < chances, 1.0, -1.0)

    def evaluate(w: Vector) -> tuple[float, Vector]:
        margins = labels * (rows @ w)
        value = PENALTY * (w @ w) / 2 - special.log_expit(margins).mean()
        return value, PENALTY * w - rows.T @ (labels * special.expit(-margins) / n)

    return Problem(evaluate, np.zeros(n))


def pde(n: int) -> Problem:
    """The energy of −Δu + u³ = 1000 x y² z³ in the unit cube, with u = 0 on its faces."""
    side = round(n ** (1 / 3))
    area = 1 / (side + 1) ** 2
    t = np.arange(1, side + 1) / (side + 1)
    source = area * 1000 * np.einsum("i,j,k->ijk", t, t**2, t**3).ravel()
    laplacian = _laplacian(side, 3)

    def evaluate(u: Vector) -> tuple[float, Vector]:
        linear, cubic = laplacian @ u, area * u * u * u
        return u @ linear / 2 + u @ cubic / 4 - u @ source, linear + cubic - source

    return Problem(evaluate, np.zeros(side**3))


def rosenbrock(n: int) -> Problem:
    """Rosenbrock's chain from a random start. A periodic one would be few variables in disguise."""
    return Problem(_chain, np.random.default_rng(0).uniform(0.5, 1.5, n))


def rosenbrock_far(n: int) -> Problem:
    """The chain from (−1.2, 1, −1.2, …), from where every method needs several times n steps."""
    return Problem(_chain, np.resize([-1.2, 1.0], n))


def obstacle(n: int) -> Problem:
    """The membrane of examples/obstacle, which must stay above three hills."""
    side = round(n**0.5)
    x, y = np.meshgrid(*[np.arange(1, side + 1) / (side + 1)] * 2)
    tops = [(0.3, 0.35, 0.6), (0.72, 0.4, 0.45), (0.5, 0.75, 0.4)]
    hills = [height - 12 * ((x - at_x) ** 2 + (y - at_y) ** 2) for at_x, at_y, height in tops]
    ground = np.max(hills, axis=0).ravel()
    laplacian = _laplacian(side, 2)

    def evaluate(u: Vector) -> tuple[float, Vector]:
        force = laplacian @ u
        return u @ force / 2, force

    return Problem(evaluate, np.maximum(ground, 0), lower=ground)


def obstacle_with_hessian(n: int) -> Problem:
    return replace(obstacle(n), product=_laplacian(round(n**0.5), 2).dot)


def _chain(x: Vector) -> tuple[float, Vector]:
    head = x[:-1]
    bend, miss = x[1:] - head * head, head - 1
    gradient = np.zeros_like(x)
    gradient[:-1] = 2 * miss - 400 * head * bend
    gradient[1:] += 200 * bend
    return float(100 * (bend @ bend) + miss @ miss), gradient


def _laplacian(side: int, dimensions: int) -> sparse.csr_array:
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    grid = line
    for _ in range(dimensions - 1):
        grid = sparse.kronsum(grid, line)
    return sparse.csr_array(grid)


# Each family, and the sizes at which it runs.
SIZES = [10**k for k in range(2, 7)]
FAMILIES: dict[str, tuple[Callable[[int], Problem], list[int]]] = {
    "logistic": (logistic, SIZES),
    "pde": (pde, SIZES),
    "rosenbrock": (rosenbrock, SIZES),
    "rosenbrock-far": (rosenbrock_far, SIZES[:2]),
    "obstacle": (obstacle, SIZES[2:4]),
    "obstacle-hessian": (obstacle_with_hessian, SIZES[2:4]),
}
WITHOUT_BOUNDS = [name for name in FAMILIES if not name.startswith("obstacle")]
