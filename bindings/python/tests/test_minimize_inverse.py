"""`hess_inv`, against dense inverses and NIST's certified standard errors."""

import copy
import pickle
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import Bounds, rosen_der, rosen_hess
from scipy.sparse.linalg import LinearOperator
from test_minimize_options import BOXES, START, WAYS, minimize, recording

FITS = runpy.run_path(Path(__file__).parents[3] / "benches/nist/fits.py")["all_fits"]()


def inverse_on_free_variables(result):
    free = np.ix_(*[result.active_mask == 0] * 2)
    inverse = np.zeros((result.x.size,) * 2)
    inverse[free] = np.linalg.inv(rosen_hess(result.x)[free])
    return inverse


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("way", [*WAYS, "update"])
def test_it_is_the_inverse_at_x(way, box):
    given = {"hess": optimize.BFGS()} if way == "update" else {"way": way}
    result = minimize(**given, bounds=BOXES[box])
    operator, expected = result.hess_inv, inverse_on_free_variables(result)
    close = {"rtol": 0, "atol": 1e-4 * expected.max()}
    assert isinstance(operator, LinearOperator) and operator.shape == (10, 10)
    columns = np.c_[START, np.arange(10)]
    for _before_and_after_todense in range(2):
        assert_allclose(operator.matvec(START), expected @ START, **close)
        assert_allclose(operator.T @ columns, expected @ columns, **close)
        assert_allclose(operator.todense(), expected, **close)
    assert_array_equal(columns, np.c_[START, np.arange(10)])


def test_nothing_is_computed_until_it_is_used_and_then_only_once():
    points = []
    result = minimize(jac=recording(rosen_der, points), bounds=Bounds(-2, 0.9))
    expected = inverse_on_free_variables(result)
    assert "hess_inv" in repr(copy.deepcopy(result)) and len(points) == result.njev
    result.x[:] = 0
    result.hess_inv.todense()[:] = 0
    calls = len(points)
    assert_allclose(result.hess_inv.todense(), expected, atol=1e-6)
    assert len(points) == calls > result.njev and np.max(points) <= 0.9


def test_a_saddle_has_no_standard_errors():
    result = trlib.minimize(lambda x: x[0] ** 2 - x[1] ** 2, [1, 0], maxiter=0)
    with pytest.warns(RuntimeWarning, match="definite") as caught:
        assert np.isnan(result.hess_inv.todense()).all()
    assert caught[0].filename == __file__


class TestPickling:
    def bowl(self, n, state):
        return trlib.minimize(lambda x: x @ x, np.ones(n), jac=lambda x: state["slope"] * x)

    def test_a_small_result_takes_the_matrix_along(self):
        loaded = pickle.loads(pickle.dumps(self.bowl(3, {"slope": 2})))
        assert_allclose(pickle.loads(pickle.dumps(loaded)).hess_inv @ np.ones(3), 0.5)

    def test_a_large_one_only_if_it_has_been_computed(self):
        result = self.bowl(51, {"slope": 2})
        with pytest.raises(ValueError, match="todense"):
            pickle.loads(pickle.dumps(result)).hess_inv.todense()
        assert_allclose(result.hess_inv.todense(), np.eye(51) / 2, atol=1e-8)
        assert_allclose(pickle.loads(pickle.dumps(result)).hess_inv @ np.ones(51), 0.5)

    def test_functions_that_no_longer_work_are_no_obstacle(self):
        state = {"slope": 2}
        result = self.bowl(3, state)
        state.clear()
        assert pickle.loads(pickle.dumps(result)).success
        with pytest.raises(KeyError):
            result.hess_inv.todense()


# Its residuals are 1e-13, which is the rounding of its data, so their sum of squares has 3 digits.
NOT_TO_FOUR_DIGITS = {"Lanczos1"}


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("fit", FITS, ids=lambda fit: fit.name)
def test_nists_standard_errors(fit, start):
    """The method of docs/least-squares.md."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="error"):
        found = trlib.minimize(
            lambda b: fit.residuals(b) @ fit.residuals(b) / 2,
            fit.starts[start],
            jac=lambda b: fit.jacobian(b).T @ fit.residuals(b),
            hessp=lambda b, v: fit.jacobian(b).T @ (fit.jacobian(b) @ v),
            hess_diagonal=lambda b: np.square(fit.jacobian(b)).sum(axis=0),
        )
        inverse = found.hess_inv.todense()
    # Terms of one form may have changed places.
    order, certified_order = np.argsort(found.x), np.argsort(fit.certified)
    assert_allclose(found.x[order], fit.certified[certified_order], rtol=1e-5)
    squares = fit.squares if fit.name in NOT_TO_FOUR_DIGITS else 2 * found.fun
    errors = np.sqrt(np.diag(inverse) * squares / (fit.y.size - found.x.size))
    assert_allclose(errors[order], fit.deviations[certified_order], rtol=1e-4)
