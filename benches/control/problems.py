"""Minimise ½‖y − target‖² + ½β‖u‖², where y solves a PDE for u and is 0 on the boundary."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from .mesh import Array, Map, Mesh, inverse

BETA = 1e-5


class Problem(ABC):
    """As on a tape, `gradient` belongs to the last `value`, and `hessian` to the last gradient.

    The state equation is e(y, u) = 0, and p is its multiplier.
    """

    box = (-30.0, 50.0)
    riesz: Any
    """The matrix of the controls' inner product."""
    target: Array
    u: Array
    y: Array
    p: Array
    solve: Map
    """The inverse of ∂e/∂y, which is symmetric."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.riesz = mesh.mass.tocsr()
        self.load = self.riesz[mesh.inner]
        self.mass = self.load[:, mesh.inner]
        self.stiffness = mesh.stiffness[mesh.inner][:, mesh.inner]
        x, y = mesh.x, mesh.y
        self.target = np.sin(np.pi * x) * np.sin(2 * np.pi * y) * np.exp(x) + x * y

    def value(self, u: Array) -> float:
        self.u = u.copy()
        self.y = self.state(u)
        misfit = self._misfit()
        return float(misfit @ (self.mesh.mass @ misfit) + BETA * u @ (self.riesz @ u)) / 2

    def gradient(self) -> Array:
        self.p = -self.solve(self.load @ self._misfit())
        return np.asarray(self.by_control(self.p) + BETA * (self.riesz @ self.u))

    def hessian(self, v: Array) -> Array:
        dy = -self.solve(self.along(v))
        in_state, in_control = self.curvature(dy, v)
        dp = -self.solve(self.mass @ dy + in_state)
        return np.asarray(self.by_control(dp) + in_control + BETA * (self.riesz @ v))

    @abstractmethod
    def state(self, u: Array) -> Array:
        """Returns y, and sets `solve`."""

    def along(self, v: Array) -> Any:
        """∂e/∂u · v."""
        return -(self.load @ v)

    def by_control(self, p: Array) -> Any:
        """pᵀ · ∂e/∂u."""
        return -(self.load.T @ p)

    def curvature(self, dy: Array, v: Array) -> tuple[Any, Any]:
        """The Hessian of pᵀe times (dy, v)."""
        return 0, 0

    def _misfit(self) -> Array:
        misfit = -self.target
        misfit[self.mesh.inner] += self.y
        return misfit


class Poisson(Problem):
    """−Δy = u."""

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        self.solve = inverse(self.stiffness)

    def state(self, u: Array) -> Array:
        return self.solve(self.load @ u)


class Semilinear(Problem):
    """−Δy + 50y³ = u, with the cube integrated at the nodes."""

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        self.weights = 50 * self.load.sum(axis=1)
        self.y = np.zeros(mesh.inner.size)
        self.solve = inverse(self.stiffness)

    def state(self, u: Array) -> Array:
        """Newton's method, which keeps its last matrix for as long as the steps shrink fast."""
        y, last, renew = self.y, np.inf, False
        for _ in range(400):
            if renew:
                self.solve = inverse(self.stiffness + sparse.diags_array(3 * self.weights * y**2))
            step = self.solve(self.load @ u - self.stiffness @ y - self.weights * y**3)
            size = np.abs(step).max() / np.abs(y).max(initial=1)
            if renew and size <= 1e-10:
                return np.asarray(y + step)
            if renew or size <= min(last / 4, 0.5):
                y, last, renew = y + step, size, size <= 1e-10
            else:
                renew = True
        raise ArithmeticError("Newton's method has not solved the state equation")

    def curvature(self, dy: Array, v: Array) -> tuple[Any, Any]:
        return 6 * self.weights * self.y * self.p * dy, 0


class Coefficient(Problem):
    """−div(eᵘ∇y) = 20, with u taken at the centre of each triangle, and measured in H¹."""

    box = (-0.5, 0.5)

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        self.riesz = (mesh.mass + mesh.stiffness).tocsr()
        self.slopes = mesh.slopes[:, mesh.inner]
        self.target = np.zeros(mesh.x.size)
        truth = 1.5 * np.sin(2 * np.pi * mesh.x) * np.sin(np.pi * mesh.y)
        self.target[mesh.inner] = self.state(truth)

    def state(self, u: Array) -> Array:
        # Some trial steps would overflow, and not all peers recover from that.
        self.factor = np.exp(np.clip(self.mesh.means @ u, -15, 15))
        self.solve = inverse(self.slopes.T @ sparse.diags_array(self.factor) @ self.slopes)
        return self.solve(20 * self.load.sum(axis=1))

    def along(self, v: Array) -> Any:
        return self.slopes.T @ (self._flux(self.y) * (self.mesh.means @ v))

    def by_control(self, p: Array) -> Any:
        return self.mesh.means.T @ (self._flux(self.y) * (self.slopes @ p))

    def curvature(self, dy: Array, v: Array) -> tuple[Any, Any]:
        flux, change = self._flux(self.p), self.mesh.means @ v
        slopes = self.slopes @ dy + change * (self.slopes @ self.y)
        return self.slopes.T @ (flux * change), self.mesh.means.T @ (flux * slopes)

    def _flux(self, y: Array) -> Any:
        return self.factor * (self.slopes @ y)


PROBLEMS: dict[str, type[Problem]] = {
    "Poisson": Poisson,
    "semilinear": Semilinear,
    "coefficient": Coefficient,
}
