"""Optimal control in function space, after section 5.2 of the paper.

    minimise ½‖y − y_d‖² + ½β‖u − u_d‖²  subject to  −Δy + y = u,  ∂ₙy = 0,  ‖y‖² + ‖u‖² ≤ radius²

All norms are those of L². trlib sees only `Pair` objects: their sum, multiples and inner product.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
import trlib
from numpy.typing import NDArray
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass

Coefficients = NDArray[np.float64]


def factorise(matrix: Any) -> Any:
    """The real part must be positive definite, so that the factorisation needs no pivoting."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


@dataclass(frozen=True)
class Pair:
    """A state and a control, as P1 functions."""

    y: Coefficients
    u: Coefficients

    def __add__(self, other: "Pair") -> "Pair":
        return Pair(self.y + other.y, self.u + other.u)

    def __rmul__(self, factor: float) -> "Pair":
        return Pair(factor * self.y, factor * self.u)


class ControlProblem:
    def __init__(self, mesh: Any) -> None:
        basis = skfem.Basis(mesh, mesh.elem())
        self.mass = mass.assemble(basis)
        self.operator = laplace.assemble(basis) + self.mass
        x = mesh.p
        self.target = Pair(y=np.exp(x[0]) * np.cos(3 * x[1]) + x[-1] ** 2, u=x[0] * x[1])
        self._factors = factorise(self.operator + 1j * self.mass)

    def inner(self, a: Pair, b: Pair) -> float:
        return float(a.y @ (self.mass @ b.y) + a.u @ (self.mass @ b.u))

    def project(self, given: Pair) -> Pair:
        """The nearest pair that solves the PDE, Ay = Mu.

        With a multiplier p, it has u = given.u + p, Ay − Mp = M given.u and My + Ap = M given.y.
        These two are the real and imaginary part of one system for y + ip.
        """
        solution = self._factors.solve(self.mass @ (given.u + 1j * given.y))
        return Pair(solution.real, given.u + solution.imag)

    def solve(self, beta: float, radius: float, tol: float) -> trlib.Result[Pair]:
        def hessian(pair: Pair) -> Pair:
            return Pair(pair.y, beta * pair.u)

        gradient = -1.0 * hessian(self.target)
        space = trlib.VectorSpace(dot=self.inner)
        return trlib.solve(hessian, gradient, radius, projection=self.project, space=space, tol=tol)

    def cost(self, pair: Pair, beta: float) -> float:
        miss = pair + -1.0 * self.target
        return 0.5 * self.inner(miss, Pair(miss.y, beta * miss.u))
