"""What a new user brings: raw units, no Hessian, single precision, or no derivative at all."""

import gc
import weakref

import fits
import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import rosen, rosen_der, rosen_hess_prod
from scipy.sparse.linalg import LinearOperator
from scipy.special import expit

START = [1.3, 0.7, 0.8, 1.9, 1.2]


def minimize(fun, x0, **given):
    with np.errstate(all="ignore"):
        return optimize.minimize(fun, x0, method=trlib.minimize, **given)


def incomes():
    """A logistic loss with an intercept, an age and an income. Its minimum is 124.155005."""
    i = np.arange(200)
    age, income = 20 + i % 50, 1 + i % 7
    rows = np.c_[np.ones(200), age, 1e5 * income]
    labels = (37 * i % 100) / 100 < expit(-3 + 0.04 * age + 0.3 * income)

    def loss(w):
        return (np.logaddexp(0, rows @ w) - labels * (rows @ w)).sum()

    return loss, lambda w: rows.T @ (expit(rows @ w) - labels)


def large_data(seed):
    """Least squares whose gradient has a rounding error above 1e-7, and its solution."""
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((20_000, 4))
    data = 3e5 + matrix @ random.normal(0, 1e5, 4) + random.normal(0, 1e4, 20_000)
    problem = {
        "fun": lambda x: np.square(matrix @ x - data).sum(),
        "jac": lambda x: 2 * matrix.T @ (matrix @ x - data),
        "hess": lambda x: 2 * matrix.T @ matrix,
        "x0": np.zeros(4),
    }
    return problem, np.linalg.lstsq(matrix, data, rcond=None)[0]


class TestGradientsAlone:
    def test_columns_in_raw_units(self):
        loss, gradient = incomes()
        result = minimize(loss, np.zeros(3), jac=gradient)
        assert result.success and result.njev <= 300
        assert_allclose(result.fun, 124.155005, atol=1e-6, rtol=0)

    def test_one_large_variable(self):
        result = minimize(
            lambda x: rosen(x[:2]) + (x[2] - 1.5e9) ** 2,
            [-1.2, 1, 1.5e9 + 1],
            jac=lambda x: np.r_[rosen_der(x[:2]), 2 * (x[2] - 1.5e9)],
        )
        assert result.success and result.njev <= 300
        assert_allclose(result.x, [1, 1, 1.5e9], atol=1e-6, rtol=0)

    @pytest.mark.parametrize("returned", [np.float32, np.float64])
    def test_functions_in_single_precision_under_a_double_x0(self, returned):
        result = minimize(
            lambda x: returned(rosen(np.float32(x))),
            START,
            jac=lambda x: returned(rosen_der(np.float32(x))),
        )
        assert result.success and result.njev <= 300
        assert_allclose(result.x, 1, atol=1e-4)


class TestOneType:
    @pytest.mark.parametrize("dtype", [np.float32, np.float64])
    @pytest.mark.parametrize("name", ["hessp", "hess"])
    def test_x_and_v(self, dtype, name):
        types = set()

        def hessp(x, v):
            types.update([x.dtype, v.dtype])
            return rosen_hess_prod(x, v)

        def hess(x):
            return LinearOperator((5, 5), lambda v: hessp(x, v), dtype=x.dtype)

        given = {name: {"hessp": hessp, "hess": hess}[name]}
        result = minimize(rosen, dtype(START), jac=rosen_der, **given)
        assert result.success and types == {np.dtype(dtype)}
        assert_allclose(result.x, 1, atol=1e-4)

    def test_a_vector_beyond_the_range_of_the_type(self):
        result = minimize(
            lambda x: 1e60 * rosen(np.float64(x)),
            np.float32(START),
            jac=lambda x: 1e60 * rosen_der(np.float64(x)),
            hessp=lambda x, v: 1e60 * rosen_hess_prod(np.float64(x), np.float64(v)),
        )
        assert_allclose(result.x, 1, atol=1e-4)


@pytest.mark.parametrize("exact", [False, True])
class TestUnbounded:
    def check(self, result):
        assert (result.status, result.success) == (4, False) and "unbounded below" in result.message
        assert result.njev + result.nhev <= 1000 and np.isfinite(result.fun)

    def test_a_slope(self, exact):
        result = minimize(
            lambda x: -x[0] + x[1:] @ x[1:],
            np.ones(1000),
            jac=lambda x: np.r_[-1, 2 * x[1:]],
            hessp=(lambda x, v: np.r_[0, 2 * v[1:]]) if exact else None,
            options={"maxiter": 2000},
        )
        self.check(result)

    def test_an_exponential(self, exact):
        def falling(x):
            return -np.exp(x)

        self.check(minimize(falling, [2], jac=falling, hess=falling if exact else None))

    def test_a_far_minimum_is_not_taken_for_none(self, exact):
        result = minimize(
            lambda x: -x + 0.5e-15 * x**2,
            [1],
            jac=lambda x: -1 + 1e-15 * x,
            hess=(lambda x: 1e-15) if exact else None,
        )
        assert result.success
        assert_allclose(result.x, 1e15, rtol=1e-6)


class TestTolerance:
    @pytest.mark.parametrize("seed", range(10))
    def test_without_one_a_minimum_to_rounding_is_a_success(self, seed):
        problem, best = large_data(seed)
        result = minimize(**problem)
        assert result.success
        assert_allclose(result.x, best, rtol=0, atol=1e-12 * abs(best).max())
        within_gtol = np.linalg.norm(result.jac) <= 1e-7
        assert ("gtol" if within_gtol else "rounding") in result.message

    def test_a_gradient_that_relies_on_the_last_value(self):
        """With a Hessian there are no differences, so `jac` may use what `fun` has computed."""
        problem, valued = large_data(0)[0], []

        def fun(x):
            valued.append(x.copy())
            return problem["fun"](x)

        def jac(x):
            assert (x == valued[-1]).all()
            return problem["jac"](x)

        assert "rounding" in minimize(**problem | {"fun": fun, "jac": jac}).message

    @pytest.mark.parametrize("given", [{"tol": 1e-7}, {"options": {"gtol": 1e-7}}])
    def test_one_that_is_set_stays_strict(self, given):
        results = [minimize(**large_data(seed)[0], **given) for seed in range(4)]
        assert all(each.success == (np.linalg.norm(each.jac) <= 1e-7) for each in results)
        assert not all(each.success for each in results)


# Each spoils a gradient g at x, so that it does not vanish where it should.
MISTAKES = {
    "the sign": lambda x, g: -g,
    "one sign and a term": lambda x, g: np.r_[1 - g[0], g[1:]],
    "a constant": lambda x, g: np.ones_like(g),
    "a forgotten penalty": lambda x, g: g + 0.1 * x,
    "an offset": lambda x, g: g + 0.01,
    "the order": lambda x, g: g[::-1] + 0.1,
    "noise": lambda x, g: g + np.cos(1e9 * x.astype(float) + np.arange(x.size)),
}


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("hessp", [None, rosen_hess_prod])
@pytest.mark.parametrize("offset", [0, 100])
def test_a_wrong_gradient_never_passes_for_rounding(mistake, dtype, hessp, offset):
    """A run may find the minimum in spite of it, or a point where the wrong gradient is 0."""
    result = minimize(
        lambda x: rosen(x) + offset,
        dtype(START),
        jac=lambda x: MISTAKES[mistake](x, rosen_der(x)).astype(dtype),
        hessp=hessp,
    )
    assert result.njev <= 3000
    vanishes = np.linalg.norm(result.jac) <= (1e-4 if dtype == np.float32 else 1e-7)
    # Below this excess f cannot tell the point from the minimum.
    indistinct = 1000 * np.finfo(dtype).eps * (offset + 1)
    if mistake == "noise" and dtype == np.float32:
        # The probes that single precision allows cannot see the softest direction through this noise.
        indistinct *= 10
    assert not result.success or vanishes or rosen(result.x) <= indistinct


class TestNoGradient:
    @pytest.mark.parametrize("jac", [None, False, "2-point", "3-point", "cs"])
    def test_rosenbrock(self, jac):
        calls = []
        result = trlib.minimize(lambda x: calls.append(x) or rosen(x), START, jac=jac)
        assert result.success and result.nfev == len(calls) <= 2000
        assert_allclose(result.x, 1, atol=1e-6)

    def test_a_hessian_without_a_gradient(self):
        result = minimize(rosen, START, hessp=rosen_hess_prod)
        assert result.success and result.nhev > 0
        assert_allclose(result.x, 1, atol=1e-6)

    def test_columns_in_raw_units(self):
        result = minimize(incomes()[0], np.zeros(3))
        assert result.success
        assert_allclose(result.fun, 124.155005, atol=1e-6, rtol=0)

    @pytest.mark.parametrize("x0", [np.float32(START), np.float64(START)])
    def test_single_precision(self, x0):
        result = minimize(lambda x: float(np.cosh(np.float32(x) - 2).sum()), x0)
        assert result.success
        assert_allclose(result.x, 2, atol=2e-3)

    @pytest.mark.parametrize("kind", fits.KINDS)
    @pytest.mark.parametrize("seed", range(10))
    def test_the_differences_find_each_variables_units(self, kind, seed):
        fit = kind(seed)
        fun, jac = fit.functions(np.float64)
        found = minimize(fun, fit.start, options={"maxiter": 0}).jac
        assert_allclose(found, jac(fit.start), rtol=1e-5, atol=0)

    @pytest.mark.parametrize("dtype", fits.EXCESS)
    @pytest.mark.parametrize("kind", fits.KINDS)
    @pytest.mark.parametrize("seed", [0, 3, 6, 9])
    def test_fits_in_raw_units(self, dtype, kind, seed):
        fit = kind(seed)
        result = minimize(fit.functions(dtype)[0], fit.start)
        assert result.success and fits.excess(fit, result.x) <= fits.EXCESS[dtype]

    def test_terms_that_cancel_at_the_minimum(self):
        result = minimize(lambda x: (x * x - 2e6 * x + 1e12).sum(), [0, 0])
        assert_allclose(result.x, 1e6, rtol=1e-7)

    def test_a_variable_without_effect_is_not_sent_far_away(self):
        seen = []
        result = minimize(lambda x: seen.append(x[1]) or np.cosh(x[0] - 1), [0, 0])
        assert result.success and result.x[1] == 0 and max(map(abs, seen)) < 2

    def test_a_start_near_the_edge_of_the_domain(self):
        result = minimize(lambda x: x - np.log(x), [1e-8])
        assert result.success
        assert_allclose(result.x, 1, atol=1e-6)

    def test_a_jac_of_another_kind_is_named(self):
        with pytest.raises(ValueError, match="jac must be callable"):
            trlib.minimize(rosen, START, jac=np.ones(5))


class TestMemory:
    @pytest.fixture(autouse=True)
    def no_collector(self):
        gc.disable()
        yield
        gc.enable()

    @staticmethod
    def resident_mib():
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmRSS" in line) / 1024

    def test_it_returns_while_the_exception_is_still_held(self):
        """Each run has a basis of 200 vectors, or 150 MiB, when its callback raises."""
        weights, held = np.geomspace(1, 1e6, 100_000), []

        def hessp(x, v):
            next(allowed)
            return weights * v

        before = self.resident_mib()
        for _ in range(3):
            allowed = iter(range(200))
            with pytest.raises(StopIteration) as caught:
                trlib.minimize(
                    lambda x: x @ (weights * x) / 2,
                    1 / weights,
                    jac=lambda x: weights * x,
                    hessp=hessp,
                    initial_trust_radius=1e6,
                    subproblem={"tol": 1e-12},
                )
            held.append(caught)
        assert self.resident_mib() - before < 75

    @pytest.mark.parametrize("raises", [False, True])
    @pytest.mark.parametrize("given", [{}, {"jac": lambda x, _: rosen_der(x), "hess": "3-point"}])
    def test_no_cycle_keeps_the_users_data(self, raises, given):
        data = np.zeros(1)
        alive = weakref.ref(data)
        try:
            trlib.minimize(
                lambda x, _: rosen(x), START, (data,), callback=lambda x: 1 / (1 - raises), **given
            )
        except ZeroDivisionError:
            pass
        del data
        assert alive() is None

    @pytest.mark.parametrize("name", ["fun", "jac", "hess", "callback", "precond", "hess_diagonal"])
    def test_a_traceback_holds_no_view_of_freed_memory(self, name):
        with pytest.raises(ZeroDivisionError) as caught:
            trlib.minimize(x0=START, **{"fun": rosen, "jac": rosen_der, name: lambda x: 1 / 0})
        variables = [v for entry in caught.traceback for v in entry.locals.values()]
        variables += [v for each in variables if isinstance(each, dict) for v in each.values()]
        arrays = [each for each in variables if isinstance(each, np.ndarray)]
        assert arrays and all(array.flags.owndata for array in arrays)
