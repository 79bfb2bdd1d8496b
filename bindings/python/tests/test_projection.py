import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose
from reference import dense_solve, random_problem
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

H, G = random_problem()
A = np.random.default_rng(1).standard_normal((4, len(G)))
Z = linalg.null_space(A)
P = Z @ Z.T


def by_cholesky(a):
    factor = linalg.cho_factor(a @ a.T)
    return lambda x: x - a.T @ linalg.cho_solve(factor, a @ x)


def in_null_space(radius, weights=None):
    """The projected M⁻¹ defines the norm."""
    reduced_metric = None if weights is None else np.linalg.inv(Z.T / weights @ Z)
    return Z @ dense_solve(Z.T @ H @ Z, Z.T @ G, radius, reduced_metric)[0]


@pytest.mark.parametrize("route", ["projection", "precond"])
@pytest.mark.parametrize(
    ("project", "c", "radius", "minimum"),
    [
        (lambda x: x - x.mean(), 1e8, 0.1, -0.074195),
        (lambda x: x - x.mean(), 1e9, 0.1, -0.074195),
        (by_cholesky(np.array([[1, 1, 1], [1, 1, 1.001]])), 0, 1, -1 / 6),
    ],
)
def test_an_inexact_projection_near_a_solution(route, project, c, radius, minimum):
    hess = np.diag([1.0, 2, 3])
    result = trlib.solve(hess, [1 + c, c, c], radius, **{route: project})
    step = result.step
    assert result.converged
    assert_allclose([result.objective, step @ hess @ step / 2 + step[0]], minimum, atol=1e-6)
    assert abs(step.sum()) < 1e-9


@pytest.mark.parametrize("form", [P, sparse.csr_array(P), aslinearoperator(P), by_cholesky(A)])
def test_every_form_of_operator(form):
    assert_allclose(trlib.solve(H, G, 1, projection=form).step, in_null_space(1), atol=1e-7)


@pytest.mark.parametrize("space", [None, trlib.VectorSpace(nbytes=G.nbytes)])
@pytest.mark.parametrize("options", [{}, {"reorthogonalize": True}, {"memory_budget": 0}])
@pytest.mark.parametrize("weights", [None, np.linspace(1, 9, len(G))])
def test_re_solves_with_a_preconditioner_and_options(weights, options, space):
    calls, project = [], by_cholesky(A)
    problem = trlib.Subproblem(
        H.dot,
        G + 1e5 * A.sum(axis=0),
        precond=None if weights is None else lambda x: x / weights,
        projection=lambda x: (calls.append(1), project(x))[1],
        space=space,
        **options,
    )
    for radius in (1, 0.1, 3):
        calls.clear()
        result = problem.solve(radius)
        assert_allclose(result.step, in_null_space(radius, weights), atol=1e-6)
        assert result.projections == len(calls)


def test_global_search_stays_in_the_null_space():
    mask = np.array([0.0, 1, 1])
    hess = np.diag([-9.0, -2, 1])
    result = trlib.solve(hess, [5, 0, 3], 2, projection=lambda x: mask * x, global_search=True)
    assert_allclose(abs(result.step), [0, 3**0.5, 1], atol=1e-7)


def test_bad_projections_are_named():
    with pytest.raises(ValueError, match="projection must have shape"):
        trlib.solve(H, G, 1, projection=A)
    with pytest.raises(ValueError, match="projection"):
        trlib.solve(H, G, 1, projection=-P)
    with pytest.raises(ZeroDivisionError):
        trlib.solve(H, G, 1, projection=lambda x: 1 / 0)
