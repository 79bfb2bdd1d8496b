import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

START = [-1.2, 1, -1.2, 1, 1]


def through_scipy(fun=rosen, x0=START, **given):
    arguments = {"jac": rosen_der, "hessp": rosen_hess_prod} | given
    return optimize.minimize(fun, x0, method=trlib.minimize, **arguments)


@pytest.mark.parametrize("form", [None, np.asarray, sparse.csr_array, aslinearoperator])
def test_rosenbrock(form):
    result = through_scipy(x0=[-1.2, 1], hess=form and (lambda x: form(rosen_hess(x))))
    assert isinstance(result, optimize.OptimizeResult) and result.success and result.status == 0
    assert_allclose(result.x, 1, atol=1e-6)
    assert result.fun == rosen(result.x) and np.linalg.norm(rosen_der(result.x)) <= 1e-7
    assert result.nfev == result.nit + 1 > result.njev
    assert result.nhev == (result.njev - 1 if form else result.hess_products)


@pytest.mark.parametrize("minimize", [through_scipy, trlib.minimize])
def test_args_and_a_gradient_that_comes_with_the_value(minimize):
    def both(x, centre):
        return np.cosh(x - centre).sum(), np.sinh(x - centre)

    result = minimize(both, [0, 1], args=3, jac=True, hessp=lambda x, v, c: np.cosh(x - c) * v)
    assert_allclose(result.x, 3, atol=1e-7)


def test_a_step_out_of_the_domain_is_rejected():
    result = trlib.minimize(
        lambda x: x - np.log(x) if x > 0 else np.nan,
        10,
        jac=lambda x: 1 - 1 / x,
        hess=lambda x: x**-2,
        initial_trust_radius=100,
    )
    assert result.success and result.nfev > result.njev
    assert_allclose(result.x, 1, atol=1e-6)


def test_callbacks():
    points = []

    def stop(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.nit == 3:
            raise StopIteration

    assert through_scipy(callback=points.append).nit == len(points)
    stopped = through_scipy(callback=stop)
    assert (stopped.status, stopped.success) == (99, False)
    assert_array_equal(stopped.x, points[2])


def test_options(capsys):
    usual = through_scipy()
    assert through_scipy(tol=1e-1).nit == through_scipy(options={"gtol": 1e-1}).nit < usual.nit
    limited = through_scipy(options={"maxiter": 4, "max_trust_radius": 0.01, "disp": True})
    assert (limited.status, limited.nit, limited.success) == (1, 4, False)
    assert np.linalg.norm(limited.x - START) <= 0.04
    assert "iteration limit" in capsys.readouterr().out
    cauchy = through_scipy(options={"maxiter": 50, "subproblem": {"max_iterations": 1}})
    assert cauchy.hess_products <= 50 and cauchy.fun > usual.fun
    with pytest.warns(optimize.OptimizeWarning, match="xtol"):
        through_scipy(options={"xtol": 1})


def test_a_wrong_gradient_ends_the_run():
    result = through_scipy(jac=lambda x: -rosen_der(x))
    assert (result.status, result.success) == (2, False)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"jac": None}, "needs the gradient"),
        ({"hessp": None}, "needs the Hessian"),
        ({"hess": "2-point"}, "needs the Hessian"),
        ({"bounds": [(0, 1)] * 5}, "no bounds"),
        ({"constraints": {"type": "eq", "fun": sum}}, "or constraints"),
        ({"x0": [1, np.nan]}, "x0 must be finite"),
        ({"fun": lambda x: np.nan}, "fun must be finite at x0"),
        ({"fun": lambda x: x}, "fun must be a number"),
        ({"jac": lambda x: x[1:]}, "jac must be a vector of length 5"),
        ({"jac": lambda x: x * np.nan}, "jac must be finite"),
        ({"hess": lambda x: np.eye(2)}, "hess must have shape"),
        ({"tol": np.nan}, "gtol must be"),
        ({"options": {"initial_trust_radius": 0}}, "initial_trust_radius must be"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        through_scipy(**change)


def test_an_exception_in_hessp_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        through_scipy(hessp=lambda x, v: 1 / 0)
