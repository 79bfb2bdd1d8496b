"""The seeded problems: min ½⟨s,Hs⟩ + ⟨g,s⟩ with As = 0 and ‖s‖ ≤ Δ."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Array = NDArray[np.float64]
Product = Callable[[Array], Array]

LARGEST_ORDER = 40
POWERS = (1e0, 1e2, 1e4, 1e6, 1e8)
# Beyond this condition of A, that of AAᵀ leaves a Cholesky factor no correct digit.
CHOLESKY_UP_TO = 1e6


@dataclass(frozen=True)
class Curvature:
    name: str
    condition: float
    is_definite: bool
    is_interior: bool


CURVATURES = (
    *(Curvature(f"definite {c:.0e}, interior", c, True, True) for c in (1e1, 1e3, 1e6)),
    *(Curvature(f"definite {c:.0e}, boundary", c, True, False) for c in (1e1, 1e3, 1e6)),
    *(Curvature(f"indefinite {c:.0e}", c, False, False) for c in (1e1, 1e3)),
)


def by_qr(a: Array) -> Product:
    q = np.linalg.qr(a.T)[0]
    return lambda x: x - q @ (q.T @ x)


def by_kkt(a: Array) -> Product:
    m, n = a.shape
    factors = linalg.lu_factor(np.block([[np.eye(n), a.T], [a, np.zeros((m, m))]]))
    return lambda x: linalg.lu_solve(factors, np.append(x, np.zeros(m)), check_finite=False)[:n]


def by_cholesky(a: Array) -> Product:
    factor = linalg.cho_factor(a @ a.T)
    return lambda x: x - a.T @ linalg.cho_solve(factor, a @ x, check_finite=False)


PROJECTIONS = {"QR": by_qr, "LU of KKT": by_kkt, "Cholesky": by_cholesky}


@dataclass(frozen=True)
class Kind:
    """One cell of the family's grid."""

    projection: str
    condition: float
    range_part: float
    curvature: Curvature

    def labels(self) -> dict[str, str]:
        return {
            "P by": self.projection,
            "condition of A": f"{self.condition:.0e}",
            "range part of g": f"{self.range_part:.0e}",
            "H": self.curvature.name,
        }


@dataclass(frozen=True)
class Problem:
    kind: Kind
    seed: int
    hessian: Array
    gradient: Array
    constraints: Array
    radius: float
    project: Product
    null_space: Array
    """An orthonormal basis from the singular value decomposition of A, for the judge alone."""

    def __str__(self) -> str:
        m, n = self.constraints.shape
        labels = ", ".join(f"{key} {value}" for key, value in self.kind.labels().items())
        return f"seed {self.seed}, n = {n}, m = {m}, {labels}"


def problems(seeds: range, *, unit_norm: bool) -> Iterator[Problem]:
    """One problem of each kind for each seed. The singular values of A rise from 1, or up to 1."""
    grid = itertools.product(PROJECTIONS, POWERS, POWERS, CURVATURES)
    kinds = [Kind(*cell) for cell in grid if cell[0] != "Cholesky" or cell[1] <= CHOLESKY_UP_TO]
    for seed in seeds:
        for index, kind in enumerate(kinds):
            least = 1 / kind.condition if unit_norm else 1
            yield _draw(kind, seed, least, np.random.default_rng([seed, index]))


def _draw(
    kind: Kind, seed: int, least_singular_value: float, random: np.random.Generator
) -> Problem:
    def rotation(order: int) -> Array:
        return np.linalg.qr(random.standard_normal((order, order)))[0]

    n = int(random.integers(3, LARGEST_ORDER + 1))
    m = int(random.integers(1 if kind.condition == 1 else 2, n))
    singular_values = least_singular_value * np.geomspace(1, kind.condition, m)
    a = rotation(m) * singular_values @ rotation(n)[:m]
    null_space = np.linalg.svd(a)[2][m:].T

    eigenvalues = 10 ** random.uniform(-2, 2) * np.geomspace(1, kind.curvature.condition, n)
    if not kind.curvature.is_definite:
        eigenvalues[::2] *= -1
    vectors = rotation(n)
    hessian = vectors * eigenvalues @ vectors.T
    hessian = (hessian + hessian.T) / 2

    # Near a solution of an SQP method, g is Aᵀy for the multipliers y, plus a small rest.
    rest = 10 ** random.uniform(-4, 0) * random.standard_normal(n - m)
    normal = a.T @ random.standard_normal(m)
    gradient = (
        null_space @ rest + kind.range_part * linalg.norm(rest) / linalg.norm(normal) * normal
    )

    # The radius is relative to the Newton step for the reduced H with its signs dropped.
    values, basis = np.linalg.eigh(null_space.T @ hessian @ null_space)
    newton = float(linalg.norm(basis.T @ rest / values))
    exponent = random.uniform(0.3, 2) if kind.curvature.is_interior else random.uniform(-2, -0.1)
    project = PROJECTIONS[kind.projection](a)
    return Problem(kind, seed, hessian, gradient, a, newton * 10**exponent, project, null_space)
