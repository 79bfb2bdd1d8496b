"""Constraint preconditioners, with the metric and without it."""

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose
from reference import dense_solve
from scipy import linalg, sparse
from scipy.sparse.linalg import minres


def finite_elements(cells):
    """The nodes, mass matrix and stiffness matrix of P1 elements on the unit square."""
    line = np.linspace(0, 1, cells + 1)
    nodes = np.array([(x, y) for x in line for y in line])
    mass, stiffness = np.zeros((2, len(nodes), len(nodes)))
    for corner in (i * (cells + 1) + j for i in range(cells) for j in range(cells)):
        # The right angle comes first.
        for offsets in ([0, 1, cells + 1], [cells + 2, 1, cells + 1]):
            block = np.ix_(*[corner + np.array(offsets)] * 2)
            mass[block] += (1 + np.eye(3)) / (24 * cells**2)
            stiffness[block] += np.array([[2, -1, -1], [-1, 1, 0], [-1, 0, 1]]) / 2
    return nodes.T, mass, stiffness


class Control:
    """The problem of docs/pde.md on an 8×8 mesh, with β = 1e-3 and Δ = 1000."""

    def __init__(self):
        (x, y), mass, stiffness = finite_elements(8)
        operator = stiffness + mass
        self.metric = linalg.block_diag(mass, mass)
        self.hessian = linalg.block_diag(mass, 1e-3 * mass)
        self.gradient = -self.hessian @ np.concatenate([np.exp(x) * np.cos(3 * y) + y**2, x * y])
        a = np.hstack([operator, -mass])
        self.system = sparse.bmat([[self.metric, sparse.csr_array(a.T)], [a, None]], format="csr")
        schur = operator @ np.linalg.solve(mass, operator)
        self.blocks = np.linalg.inv(linalg.block_diag(self.metric, schur))
        z = linalg.null_space(a)
        reduced = z.T @ self.hessian @ z, z.T @ self.gradient, 1000, z.T @ self.metric @ z
        self.step = z @ dense_solve(*reduced)[0]

    def solve(self, rtol, **arguments):
        def precond(x):
            assert np.isfinite(x).all()
            right = np.concatenate([x, np.zeros(x.size // 2)])
            return minres(self.system, right, rtol=rtol, M=self.blocks)[0][: x.size]

        result = trlib.solve(self.hessian, self.gradient, 1000, precond=precond, **arguments)
        return result, np.linalg.norm(result.step - self.step) / np.linalg.norm(self.step)


CONTROL = Control()


@pytest.mark.parametrize(("rtol", "solves", "accuracy"), [(1e-12, 35, 1e-6), (1e-6, 100, 1e-2)])
def test_the_papers_recipe_with_the_metric(rtol, solves, accuracy):
    result, error = CONTROL.solve(rtol, metric=CONTROL.metric)
    assert result.converged or rtol > 1e-8
    assert error <= accuracy
    assert result.precond_products == result.metric_products <= solves
    assert result.norm**2 == pytest.approx(result.step @ CONTROL.metric @ result.step, rel=1e-10)


@pytest.mark.parametrize("rtol", [1e-12, 1e-9, 1e-6])
def test_without_the_metric_it_ends_promptly_and_says_why(rtol):
    result, error = CONTROL.solve(rtol)
    assert result.precond_products <= 60
    if result.converged:
        assert error <= 1e-3
    else:
        assert result.needs_metric
        assert "metric" in result.message


@pytest.mark.parametrize("space", [None, trlib.VectorSpace()])
def test_a_gradient_that_rounding_swamps(space):
    t, weights = 1e-10, np.array([1.0, 2, 4])
    inverse = np.linalg.inv([[1, 0, 0, 1], [0, 2, 0, 1], [0, 0, 4, 1], [1, 1, 1, 0]])[:3, :3]
    problem = (lambda x: [1, 2, 3] * x, np.array([1 + t, 1, 1 - t]), 1)
    result = trlib.solve(*problem, precond=inverse.dot, metric=weights.__mul__, space=space)
    assert result.converged
    assert_allclose(result.step, t * np.array([-7, 2, 5]) / 11, rtol=1e-4)
    assert trlib.solve(*problem, precond=inverse.dot, space=space).needs_metric


def test_a_metric_must_belong_to_a_preconditioner():
    with pytest.raises(ValueError, match="needs the preconditioner"):
        trlib.solve(np.eye(2), [1, 2], 1, metric=np.eye(2))
    with pytest.raises(ValueError, match="does not invert the metric"):
        trlib.solve(np.eye(2), [1, 2], 1, precond=np.eye(2), metric=3 * np.eye(2))
