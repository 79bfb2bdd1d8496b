"""`space=`: vectors that are no arrays."""

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from test_vectors import Opaque, times

START = np.array([-1.2, 1, 0.5])


def value(x):
    return rosen(x.hidden)


def gradient(x):
    return Opaque(rosen_der(x.hidden))


WAYS = {
    "gradient": {},
    "both": {"fun": lambda x: (value(x), gradient(x)), "jac": True},
    "3-point": {"hess": "3-point"},
    "hessp": {"hessp": lambda x, v: Opaque(rosen_hess_prod(x.hidden, v.hidden))},
    "hess": {"hess": lambda x: times(rosen_hess(x.hidden))},
    "precond": {"precond": lambda x: times(np.linalg.inv(rosen_hess(np.ones(3))))},
    "fixed precond": {"subproblem": {"precond": times(np.diag([1, 2, 3]))}},
}


def minimize(**given):
    usual = {"fun": value, "x0": Opaque(START), "jac": gradient, "space": trlib.VectorSpace()}
    return trlib.minimize(**usual | given)


@pytest.mark.parametrize("way", WAYS)
def test_objects_with_three_operations(way):
    seen = []
    result = minimize(**WAYS[way], callback=seen.append, return_all=True)
    assert result.success and result.fun == value(result.x) and len(seen) == result.nit
    assert_allclose(result.x.hidden, 1, atol=1e-6)
    assert_array_equal(result.jac.hidden, gradient(result.x).hidden)
    assert_array_equal([x.hidden for x in result.allvecs[:2]], [[-1.2, 1, 0.5], seen[0].hidden])


def test_leaving_a_saddle_needs_random_vectors():
    cosines = {"fun": lambda x: np.cos(x).sum(), "jac": lambda x: -np.sin(x), "x0": np.zeros(3)}
    with pytest.raises(ValueError, match="VectorSpace.random"):
        minimize(**cosines, global_search=True)
    space = trlib.VectorSpace(random=lambda seed: np.random.default_rng(seed).standard_normal(3))
    assert minimize(**cosines, global_search=True, space=space).fun == pytest.approx(-3)


@pytest.mark.parametrize(
    ("given", "kind", "words"),
    [
        ({"bounds": [(0, 1)] * 3}, ValueError, "bounds"),
        ({"jac": None}, ValueError, "entries"),
        ({"hess_diagonal": gradient}, ValueError, "diagonal"),
        ({"jac": lambda x: None}, TypeError, "jac must return a vector"),
        ({"hess": lambda x: np.eye(3)}, TypeError, "hess must give a function"),
    ],
)
def test_what_needs_entries_is_refused(given, kind, words):
    with pytest.raises(kind, match=words):
        minimize(**given)
