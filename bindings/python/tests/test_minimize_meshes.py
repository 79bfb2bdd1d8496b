"""Problems in L², on linear finite elements. The Riesz map is the inverse of the mass matrix."""

import functools

import numpy as np
import pytest
import skfem
import trlib
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.sparse.linalg import LinearOperator, splu
from skfem.models import laplace, mass

BETA = 1e-5
CELLS = [16, 64, 256]
BOX = -30, 50


class Square:
    def __init__(self, cells, side=1):
        self.basis = skfem.Basis(
            skfem.MeshTri.init_tensor(*[np.linspace(0, side, cells + 1)] * 2), skfem.ElementTriP1()
        )
        self.mass = mass.assemble(self.basis)
        self.riesz = LinearOperator(self.mass.shape, factorized(self.mass), dtype=float)
        self.zeros = np.zeros(self.basis.N)

    def norm(self, u):
        return np.sqrt(u @ (self.mass @ u))


def factorized(matrix):
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True}).solve


@functools.cache
class Control(Square):
    """½‖y − target‖² + ½β‖u‖², where −Δy = u and y = 0 on the boundary."""

    def __init__(self, cells):
        super().__init__(cells)
        self.inner = self.basis.complement_dofs(self.basis.get_dofs())
        self.inverse = factorized(laplace.assemble(self.basis)[self.inner][:, self.inner])
        s, t = self.basis.doflocs
        self.target = np.sin(np.pi * s) * np.sin(2 * np.pi * t) * np.exp(s) + s * t
        self.solves = 0

    def state(self, u):
        self.solves += 1
        y = self.zeros.copy()
        y[self.inner] = self.inverse((self.mass @ u)[self.inner])
        return y

    def value_and_gradient(self, u):
        """The gradient is that in L²."""
        misfit = self.state(u) - self.target
        return (self.norm(misfit) ** 2 + BETA * self.norm(u) ** 2) / 2, self.state(
            misfit
        ) + BETA * u

    def value_and_derivative(self, u):
        value, gradient = self.value_and_gradient(u)
        return value, self.mass @ gradient

    def minimize(self, **given):
        self.solves = 0
        usual = {"fun": self.value_and_derivative, "precond": self.riesz}
        result = trlib.minimize(x0=self.zeros, jac=True, **usual | given)
        assert result.success
        return result, self.solves

    def error(self, u):
        """A bound on the distance to the minimum in L², as the Hessian is at least β."""
        return self.norm(self.value_and_gradient(u)[1]) / BETA


@pytest.mark.parametrize("with_hessian", [False, True])
@pytest.mark.parametrize("side", [1e-3, 1, 1e3])
def test_the_size_of_the_domain_does_not_matter(side, with_hessian):
    square = Square(32, side)
    result = trlib.minimize(
        lambda u: square.norm(u - 1) ** 2 / 2,
        square.zeros,
        jac=lambda u: square.mass @ (u - 1),
        hess=(lambda u: square.mass) if with_hessian else None,
        precond=square.riesz,
    )
    assert result.success
    assert_allclose(result.x, 1, atol=1e-6)


def test_a_tolerance_in_the_dual_norm_gives_one_accuracy():
    for problem in map(Control, CELLS):
        u = problem.minimize(gtol=1e-6, norm="dual")[0].x
        assert 0.1 * 1e-6 / BETA <= problem.error(u) <= 1e-6 / BETA <= 0.005 * problem.norm(u)


def test_so_does_the_default_ending():
    runs = [(problem, *problem.minimize()) for problem in map(Control, CELLS[:2])]
    assert all(
        problem.error(result.x) <= 1e-3 * problem.norm(result.x) for problem, result, _ in runs
    )
    assert runs[1][2] <= 1.3 * runs[0][2]


@pytest.mark.parametrize("cells", CELLS)
def test_with_bounds_the_riesz_map_seeds_quasi_newton_steps(cells):
    problem = Control(cells)
    result, solves = problem.minimize(bounds=optimize.Bounds(*BOX), rtol=1e-6, norm="dual")
    assert solves <= 90 and result.active_bounds > 0
    # The derivative vanishes on the free variables, and pushes the others against their bounds.
    derivative = problem.value_and_derivative(result.x)[1]
    unexplained = np.where(result.active_mask * derivative < 0, 0, derivative)
    first = problem.norm(problem.value_and_gradient(problem.zeros)[1])
    assert problem.norm(problem.riesz @ unexplained) <= 2e-6 * first


@pytest.mark.parametrize("cells", CELLS)
def test_in_the_inner_product_of_l2_the_work_does_not_grow_with_the_mesh(cells):
    problem = Control(cells)
    sizes = {"size": problem.zeros.size, "nbytes": problem.zeros.nbytes}
    space = trlib.VectorSpace(dot=lambda u, v: u @ (problem.mass @ v), **sizes)
    given = {"fun": problem.value_and_gradient, "precond": None, "space": space}
    result, solves = problem.minimize(**given, rtol=1e-6)
    assert solves <= 78 and problem.error(result.x) <= 1e-6 * problem.error(problem.zeros)
