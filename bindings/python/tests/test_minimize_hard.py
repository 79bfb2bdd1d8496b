"""Inputs on which a plain trust-region method fails: rounding, scale, domains and saddles."""

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.special import expit

START = [-1.2, 1]
COSINES = {
    "fun": lambda x: np.cos(x).sum(),
    "jac": lambda x: -np.sin(x),
    "hess": lambda x: np.diag(-np.cos(x)),
}
ROSENBROCK = {"fun": rosen, "jac": rosen_der, "hess": rosen_hess}
X_LESS_LOG = {"fun": lambda x: x - np.log(x), "jac": lambda x: 1 - 1 / x, "hess": lambda x: x**-2}


def minimize(problem, x0, **given):
    with np.errstate(all="ignore"):
        return optimize.minimize(x0=x0, method=trlib.minimize, **problem | given)


@pytest.mark.parametrize("offset", [1e4, -1e8, 1e12, 1e20])
@pytest.mark.parametrize("cancelled", [False, True])
def test_rosenbrock_with_an_offset(offset, cancelled):
    result = minimize(ROSENBROCK, START, fun=lambda x: rosen(x) + offset - cancelled * offset)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-6)


@pytest.mark.parametrize("seed", range(100))
def test_logistic_regression(seed):
    random = np.random.default_rng(seed)
    features = random.standard_normal((10_000, 10))
    labels = random.random(10_000) < expit(features @ random.standard_normal(10))
    features *= 100 if seed % 2 else 1

    def gradient(w):
        return features.T @ (expit(features @ w) - labels)

    def hessian(w):
        chances = expit(features @ w)
        return (features.T * (chances * (1 - chances))) @ features

    def loss(w):
        return (np.logaddexp(0, features @ w) - labels * (features @ w)).sum()

    result = minimize({"fun": loss, "jac": gradient, "hess": hessian}, np.zeros(10))
    assert result.success and np.linalg.norm(gradient(result.x)) <= 1e-7


@pytest.mark.parametrize(("tol", "status"), [(1e-14, 0), (0, 2)])
def test_the_cosine_to_rounding(tol, status):
    result = minimize(COSINES, [3], tol=tol)
    assert (result.status, result.x[0]) == (status, np.pi)
    # Telling why a run fails takes some values too.
    assert result.nfev <= (50 if status else 5)


@pytest.mark.parametrize("noise", [0.1, None])
def test_noise_that_is_stated_or_measured(noise):
    random = np.random.default_rng(0)
    noisy = ROSENBROCK | {"fun": lambda x: rosen(x) + random.uniform(-0.1, 0.1)}
    result = minimize(noisy, START, options={"noise": noise})
    assert result.success
    assert_allclose(result.x, 1, atol=1e-6)


def test_the_gradient_does_not_overrule_a_true_rise():
    """The gradient knows nothing of a ledge that is a millionth of f high."""
    ledge = {"fun": lambda x: 1 + x @ x + 1e-6 * (x[0] < 1e-4), "jac": lambda x: 2 * x}
    result = minimize(ledge, [2e-4])
    assert result.status == 2 and 1e-4 <= result.x[0] < 1.1e-4


def test_no_point_is_evaluated_twice():
    points = []
    result = minimize(ROSENBROCK, [50, -50], fun=lambda x: points.append(tuple(x)) or rosen(x))
    assert result.success and len(set(points)) == len(points) == result.nfev > result.njev


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("hess", [None, "2-point", "3-point", "cs", optimize.BFGS, optimize.SR1])
def test_without_a_hessian(hess, direct):
    hess = hess() if callable(hess) else hess
    if direct:
        result = trlib.minimize(lambda x: (rosen(x), rosen_der(x)), START, jac=True, hess=hess)
    else:
        result = minimize(ROSENBROCK, START, hess=hess)
    assert result.success and result.nhev == 0 and result.nit < 150
    assert_allclose(result.x, 1, atol=1e-6)


def test_basinhopping_survives_a_hop_out_of_the_domain():
    runs = []

    def method(fun, x0, **options):
        runs.append((x0[0], trlib.minimize(fun, x0, **options)))
        return runs[-1][1]

    np.random.seed(0)
    local = {"method": method, "jac": X_LESS_LOG["jac"], "hess": X_LESS_LOG["hess"]}
    with np.errstate(invalid="ignore"):
        found = optimize.basinhopping(X_LESS_LOG["fun"], 2, 30, stepsize=3, minimizer_kwargs=local)
    assert_allclose(found.x, 1, atol=1e-6)
    assert {(start > 0, run.success) for start, run in runs} == {(True, True), (False, False)}


@pytest.mark.parametrize(
    ("name", "words"), [("fun", "value"), ("jac", "gradient"), ("hess", "Hessian")]
)
@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf])
class TestNotFinite:
    def spoiled(self, name, poison, where):
        clean = ROSENBROCK[name]
        return ROSENBROCK | {name: lambda x: clean(x) + (poison if where(x) else 0)}

    def test_at_the_start(self, name, words, poison):
        result = minimize(self.spoiled(name, poison, lambda x: True), START)
        assert (result.status, result.success, result.nit) == (3, False, 0)
        assert words in result.message
        assert_array_equal(result.x, START)

    def test_at_one_iterate(self, name, words, poison):
        first = minimize(ROSENBROCK, START, options={"maxiter": 1}).x
        assert (first != START).all()
        assert minimize(self.spoiled(name, poison, lambda x: (x == first).all()), START).success

    def test_beyond_a_wall(self, name, words, poison):
        values = []
        result = minimize(
            self.spoiled(name, poison, lambda x: x[0] > 0),
            START,
            callback=lambda x: x[0] <= 0 and values.append(rosen(x)),
        )
        assert result.status == 3 and words in result.message and result.nit < 200
        assert result.x[0] <= 0 and result.fun == rosen(result.x)
        assert_allclose(result.fun, min(values), rtol=1e-12)


def test_a_gradient_that_is_nan_at_the_minimum():
    problem = {
        "fun": lambda x: abs(x) ** 1.5,
        "jac": lambda x: 1.5 * x / abs(x) ** 0.5,
        "hess": lambda x: 0.75 / abs(x) ** 0.5,
    }
    assert minimize(problem, [1]).fun < 1e-6


@pytest.mark.parametrize(
    "options", [{"global_search": True}, {"subproblem": {"global_search": True}}]
)
@pytest.mark.parametrize("x0", [[0, 0], [0, 1], [np.pi, 0], [np.pi, np.pi], [0] * 20])
@pytest.mark.parametrize("given", [{}, {"hess": None}])
def test_global_search_leaves_maxima_and_saddles(options, x0, given):
    result = minimize(COSINES, x0, options=options, **given)
    assert result.success
    assert_allclose(result.fun, -len(x0), rtol=1e-14)


def test_without_it_a_stationary_start_is_the_answer():
    assert minimize(COSINES, [0, 0]).fun == 2


def test_global_search_ends_on_a_ring_of_minima():
    ring = {"fun": lambda x: (x @ x - 1) ** 2, "jac": lambda x: 4 * (x @ x - 1) * x}
    result = minimize(ring, [0, 0, 0], options={"global_search": True})
    assert result.success and result.fun < 1e-14 and result.nit < 20


def scaled(of_f, of_x=1):
    return {
        "fun": lambda x: of_f * rosen(x / of_x),
        "jac": lambda x: of_f / of_x * rosen_der(x / of_x),
        "hessp": lambda x, v: of_f / of_x / of_x * rosen_hess_prod(x / of_x, v),
    }


@pytest.mark.parametrize(
    ("of_f", "of_x"), [(1e-19, 1), (1e-170, 1), (1e170, 1), (1, 1e-19), (1, 1e19)]
)
def test_any_units(of_f, of_x):
    result = minimize(scaled(of_f, of_x), np.multiply(START, of_x), tol=1e-7 * of_f / of_x)
    assert result.success and result.nit < 100
    assert_allclose(result.x / of_x, 1, atol=1e-6)


@pytest.mark.parametrize("factor", [2.0**-64, 2.0**64])
def test_the_iterates_do_not_depend_on_the_units_of_f(factor):
    options = {"return_all": True}
    usual, other = (
        minimize(scaled(c), START * 3, tol=1e-7 * c, options=options) for c in (1, factor)
    )
    assert_allclose(other.allvecs, usual.allvecs, rtol=1e-9)


def test_a_gradient_so_small_that_f_underflows():
    problem = {"fun": lambda x: x @ x, "jac": lambda x: 2 * x, "hessp": lambda x, v: 2 * v}
    result = minimize(problem, [1e-170, -2e-170], tol=1e-180)
    assert result.success and abs(result.x).max() <= 1e-180


def test_a_function_without_a_lower_bound():
    result = minimize({"fun": lambda x: -np.exp(x), "jac": lambda x: -np.exp(x)}, [0])
    assert not result.success and -np.inf < result.fun < -1e100
