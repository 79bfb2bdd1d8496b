"""What callers of L-BFGS-B and trust-krylov rely on."""

import inspect
import pickle
import re
import warnings
from pathlib import Path

import fits
import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import Bounds, rosen, rosen_der, rosen_hess, rosen_hess_prod
from trlib._options import OPTIONS
from trlib._reporter import FIELDS

ROOT = Path(__file__).parents[3]
START = np.resize([-1.2, 1], 10)
WAYS = {
    "values": {},
    "gradient": {"jac": rosen_der},
    "both": {"fun": lambda x: (rosen(x), rosen_der(x)), "jac": True},
    "hessp": {"jac": rosen_der, "hessp": rosen_hess_prod},
    "hess": {"jac": rosen_der, "hess": rosen_hess},
    "diagonal": {"jac": rosen_der, "hess_diagonal": lambda x: np.diag(rosen_hess(x))},
}
BOXES = {"free": None, "bounded": Bounds(-1.5, [0.5] + [2] * 9)}


def arguments(way="gradient", **given):
    return {"fun": rosen, "x0": START} | WAYS[way] | given


def minimize(way="gradient", **given):
    return trlib.minimize(**arguments(way, **given))


def recording(function, points):
    return lambda x, *more: points.append(x.copy()) or function(x, *more)


def test_every_option_and_result_of_the_header_has_a_name():
    header = (ROOT / "include/trlib/trlib_ext_minimize.h").read_text()
    options, results = (
        {
            name: int(key)
            for name, key in re.findall(kind + r":[^#]*#define \w+?_EXT_(\w+) (\d+)", header)
        }
        for kind in ("Option", "Result")
    )
    assert {key for key, _ in OPTIONS.values()} == set(options.values())
    named = {key for key, _ in FIELDS.values()}
    others = {name for name, key in results.items() if key not in named and "WORST" not in name}
    assert {name.lower() for name in others} <= set(minimize())


# Values for options whose default in SciPy is none.
USUAL = {"maxiter": 10_000, "iprint": -1, "disp": False, "workers": map, "inexact": True}
USUAL |= {"finite_diff_rel_step": 1e-6, "subproblem_maxiter": 10}


class TestSciPysOptions:
    @pytest.mark.parametrize(
        "method",
        [optimize._lbfgsb_py._minimize_lbfgsb, optimize._trustregion._minimize_trust_region],
    )
    def test_each_is_taken_without_a_warning_and_is_in_the_manual(self, method):
        own = {"fun", "x0", "args", "jac", "hess", "hessp", "bounds", "callback", "subproblem"}
        parameters = inspect.signature(method).parameters
        names = set(parameters) - own - {"unknown_options"}
        options = {name: USUAL.get(name, parameters[name].default) for name in names}
        with warnings.catch_warnings(action="error"):
            result = optimize.minimize(**arguments(method=trlib.minimize, options=options))
        assert result.success and len(names) > 6
        page = (ROOT / "docs/python-minimize.md").read_text()
        assert [name for name in names if f"`{name}`" not in page] == []

    def test_iprint(self, capsys):
        assert minimize(iprint=-1).success and capsys.readouterr().out == ""
        assert minimize(iprint=1).nit < len(capsys.readouterr().out.splitlines())

    def test_inexact(self):
        weights = np.linspace(1, 100, 400)
        problem = {"fun": lambda x: x @ (weights * x) / 2, "jac": lambda x: weights * x}
        problem |= {"hessp": lambda x, v: weights * v, "x0": 1 / weights, "maxiter": 1}
        rough, exact = (
            trlib.minimize(**problem, initial_trust_radius=100, inexact=flag).gradient_norm
            for flag in (True, False)
        )
        assert exact <= 20 * 1e-8 < rough / 100

    @pytest.mark.parametrize(
        "given", [{"maxfun": np.inf}, {"maxiter": np.inf}, {"ftol": -1}, {"ftol": np.nan}]
    )
    def test_ways_to_turn_a_test_off(self, given):
        assert_array_equal(minimize(**given).x, minimize().x)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("direct", [False, True])
def test_one_callback_is_called_once_for_each_point(direct, box):
    points = []
    given = arguments("both", bounds=BOXES[box])
    given["fun"] = recording(given["fun"], points)
    result = (
        trlib.minimize(**given) if direct else optimize.minimize(**given, method=trlib.minimize)
    )
    assert result.success and len(points) == result.evaluations == result.nfev
    assert_allclose(result.x, minimize(bounds=BOXES[box]).x, atol=1e-6)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("way", WAYS)
class TestLimits:
    @pytest.mark.parametrize("maxfun", [1, 7, 25])
    def test_maxfun_counts_all_points_and_keeps_the_results(self, way, box, maxfun):
        maxfun *= 20 if way == "values" else 1
        points, given = [], arguments(way, bounds=BOXES[box], maxfun=maxfun, gtol=0)
        given |= {k: recording(given[k], points) for k in ("fun", "jac") if callable(given.get(k))}
        result = trlib.minimize(**given)
        assert len({x.tobytes() for x in points}) <= result.evaluations <= maxfun
        assert (result.status, result.success) == (1, False) and "evaluations" in result.message
        assert result.fun == rosen(result.x) <= rosen(START)
        if result.nit > 0:
            assert_allclose(result.jac, rosen_der(result.x), rtol=1e-5, atol=1e-5)

    @pytest.mark.parametrize("by", ["maxiter", "callback"])
    def test_a_run_that_is_resumed_after_every_step_gives_the_same_bits(self, way, box, by):
        def stop(x):
            raise StopIteration

        pause = {"maxiter": 1} if by == "maxiter" else {"callback": stop}
        minimizer, calls = trlib.Minimizer(**arguments(way, bounds=BOXES[box], **pause)), 1
        while (result := minimizer.run()).status in (1, 99):
            calls += 1
            assert result.nit < 1000
        unbroken = minimize(way, bounds=BOXES[box])
        assert result.success and calls >= result.nit
        for field in "x", "fun", "jac", "nit", "nfev", "njev", "nhev", "trust_radius":
            assert_array_equal(result[field], unbroken[field], field)

    def test_resuming_after_maxfun(self, way, box):
        minimizer = trlib.Minimizer(**arguments(way, bounds=BOXES[box]))
        assert minimizer.run(maxfun=25).status == 1
        result = minimizer.run(maxfun=None)
        assert result.success
        assert_allclose(result.x, minimize(way, bounds=BOXES[box]).x, atol=1e-5)


class TestMinimizer:
    def test_options_may_change_and_earlier_results_do_not(self):
        minimizer = trlib.Minimizer(**arguments(maxiter=3, return_all=True))
        first = minimizer.run()
        kept = pickle.loads(pickle.dumps(first))
        assert minimizer.run(maxiter=5).nit == 8 and len(minimizer.run().allvecs) == 14
        assert minimizer.run(maxiter=None, gtol=1e-2).nit < minimize().nit
        assert_array_equal([first.x, first.jac, *first.allvecs], [kept.x, kept.jac, *kept.allvecs])

    def test_a_run_that_has_ended_cannot_go_on(self):
        for given, error in ({}, None), ({"hessp": lambda x, v: 1 / 0}, ZeroDivisionError):
            minimizer = trlib.Minimizer(**arguments(**given))
            assert pytest.raises(error, minimizer.run) if error else minimizer.run().success
            with pytest.raises(ValueError, match="no run that was stopped"):
                minimizer.run()

    def test_a_bad_option_harms_no_run(self):
        minimizer = trlib.Minimizer(**arguments())
        minimizer.run(maxiter=3)
        with pytest.raises(TypeError, match="unknown option 'jac'"):
            minimizer.run(jac=None)
        with pytest.raises(ValueError, match="eta=1"):
            minimizer.run(eta=1)
        assert_array_equal(minimizer.run(maxiter=None).x, minimize().x)

    def test_its_own_callback_cannot_run_it(self):
        minimizer = trlib.Minimizer(**arguments(callback=lambda x: minimizer.run()))
        with pytest.raises(ValueError):
            minimizer.run()


@pytest.mark.parametrize("way", ["gradient", "hessp"])
class TestTolerances:
    def steps(self, way, **given):
        seen = []
        result = minimize(
            way, callback=lambda intermediate_result: seen.append(intermediate_result), **given
        )
        assert result.success and seen[-1].fun == result.fun
        return seen

    def test_rtol(self, way):
        *earlier, last = (np.linalg.norm(each.jac) for each in self.steps(way, rtol=1e-4))
        assert last <= 1e-4 * np.linalg.norm(rosen_der(START)) < min(earlier)

    def test_the_largest_entry(self, way):
        steps = self.steps(way, norm=np.inf, gtol=0.5)
        *earlier, last = largest = [abs(each.jac).max() for each in steps]
        assert last <= 0.5 < min(earlier) and largest == [each.gradient_norm for each in steps]

    def test_the_dual_norm(self, way):
        inverse = np.diag(np.geomspace(1e-4, 1e-2, 10))
        steps = self.steps(way, norm="dual", gtol=1e-3, precond=inverse)
        *earlier, last = dual = [np.sqrt(each.jac @ inverse @ each.jac) for each in steps]
        assert last <= 1e-3 < min(earlier)
        assert_allclose([each.gradient_norm for each in steps], dual)

    def test_ftol(self, way):
        values = np.unique([each.fun for each in self.steps(way, ftol=1e-3)])
        last, *earlier = np.diff(values) / np.maximum(values[1:], 1)
        assert last <= 1e-3 < min(earlier)

    def test_accept_rounding(self, way):
        problem = {"fun": lambda x: np.cos(x).sum(), "jac": lambda x: -np.sin(x), "x0": [3]}
        problem |= {"hessp": lambda x, v: -np.cos(x) * v} if way == "hessp" else {}
        strict = trlib.minimize(**problem, gtol=1e-30)
        lenient = trlib.minimize(**problem, gtol=1e-30, accept_rounding=True)
        assert (strict.status, strict.cause, strict.at_rounding) == (2, "rounding", False)
        assert (lenient.status, lenient.cause, lenient.at_rounding) == (0, None, True)


def test_maxcor():
    """With a pair for each step, quasi-Newton steps learn all of a small quadratic."""
    matrix = np.random.default_rng(0).standard_normal((30, 30))
    problem = {"fun": lambda x: np.square(matrix @ x).sum() / 2, "x0": np.ones(30)}
    problem |= {"jac": lambda x: matrix.T @ (matrix @ x), "gtol": 1e-6}
    few, many = (trlib.minimize(**problem, maxcor=pairs) for pairs in (1, 5000))
    assert many.success and many.evaluations < few.evaluations


class TestCauses:
    def test_each_has_its_own_message(self):
        def rough(x):
            return 1e-4 * np.cos(1e12 * x + np.arange(x.size))

        results = {
            "derivative": minimize(jac=lambda x: -rosen_der(x)),
            "rounding": minimize(fun=lambda x: np.cos(x).sum(), jac=lambda x: -np.sin(x), tol=0),
            "noise": minimize(
                fun=lambda x: rosen(x) + rough(x).sum(),
                jac=lambda x: rosen_der(x) + rough(x),
                tol=1e-9,
            ),
        }
        for cause, result in results.items():
            assert (result.status, result.cause) == (2, cause) and cause in result.message
        assert len({result.message for result in results.values()}) == 3

    @pytest.mark.parametrize("seed", range(10))
    def test_a_right_fit_is_not_told_to_check_its_derivatives(self, seed):
        random = np.random.default_rng(seed)
        matrix = random.standard_normal((2000, 4))
        data = 3e5 + matrix @ random.normal(0, 1e5, 4)
        result = trlib.minimize(
            lambda x: np.square(matrix @ x - data).sum(),
            np.zeros(4),
            jac=lambda x: 2 * matrix.T @ (matrix @ x - data),
            tol=1e-9,
        )
        assert result.success or result.cause == "rounding"
        assert_allclose(result.x, np.linalg.lstsq(matrix, data, rcond=None)[0], rtol=1e-9)


def test_the_callback_sees_the_results_so_far():
    values, products, seen = [], [], []

    def look(intermediate_result):
        step = intermediate_result
        seen.append(step.nit)
        assert (step.nfev, step.nhev, step.hess_products) == (len(values), *[len(products)] * 2)
        assert step.fun == rosen(step.x) and step.active_bounds == abs(step.active_mask).sum()

    given = {"fun": recording(rosen, values), "hessp": recording(rosen_hess_prod, products)}
    assert minimize(**given, callback=look, bounds=BOXES["bounded"]).nit == len(seen) == seen[-1]


def test_which_variables_are_on_which_bound():
    centre = np.array([-2, 0.5, 2, 7])
    problem = {"fun": lambda x: np.square(x - centre).sum(), "x0": np.zeros(4)}
    bounded = trlib.minimize(**problem, bounds=[(0, 1)] * 3 + [(3, 3)])
    assert_array_equal(bounded.active_mask, [-1, 0, 1, -1])
    assert_array_equal(trlib.minimize(**problem).active_mask, [0] * 4)


def test_a_small_gradient_in_single_precision_is_no_success():
    problem = {"fun": lambda x: 1e-7 * rosen(x), "jac": lambda x: 1e-7 * rosen_der(x)}
    assert trlib.minimize(**problem, x0=np.float32([-1.2, 1]), maxiter=1).status == 1


@pytest.mark.parametrize("hess", ["2-point", "3-point", "cs"])
@pytest.mark.parametrize("kind", fits.KINDS)
def test_a_scheme_of_differences_is_as_good_as_no_hess(kind, hess):
    fit = kind(0)
    fun, jac = fit.functions(np.float64)
    with np.errstate(all="ignore"):
        named, usual = (trlib.minimize(fun, fit.start, jac=jac, hess=h) for h in (hess, None))
    assert named.success and fits.excess(fit, named.x) <= fits.EXCESS[np.float64]
    assert named.evaluations == usual.evaluations


def test_two_preconditioners_warn():
    with pytest.warns(optimize.OptimizeWarning, match="precond is ignored"):
        assert minimize(precond=-np.eye(10), subproblem={"precond": np.eye(10)}).success


class TestCheckDerivatives:
    X = np.linspace(0.5, 1.5, 6)

    @pytest.mark.parametrize("dtype", [np.float64, np.float32])
    @pytest.mark.parametrize("way", ["gradient", "both", "hessp", "hess"])
    def test_right_ones(self, way, dtype):
        check = trlib.check_derivatives(**{"fun": rosen} | WAYS[way], x=dtype(self.X))
        assert check and check.verdict == "right"

    def test_a_wrong_gradient(self):
        wrong = 1 + 0.01 * np.eye(6)[3]
        check = trlib.check_derivatives(rosen, self.X, jac=lambda x: wrong * rosen_der(x))
        assert not check and "entry 3" in check.message
        assert (check.verdict, check.entry, check.column) == ("wrong gradient", 3, None)
        right = rosen_der(self.X)[3]
        assert_allclose([check.given, check.expected], [1.01 * right, right], rtol=1e-6)

    def test_a_wrong_hessian(self):
        error = 50 * np.outer(np.eye(6)[4], np.eye(6)[2])
        check = trlib.check_derivatives(
            rosen, self.X, jac=rosen_der, hess=lambda x: rosen_hess(x) + error
        )
        assert (check.verdict, check.entry, check.column) == ("wrong hessian", 4, 2)

    def test_it_stays_within_the_bounds(self):
        points = []
        fun = recording(lambda x, c: c * rosen(x), points)
        assert trlib.check_derivatives(
            fun, self.X, 2, jac=lambda x, c: c * rosen_der(x), bounds=[(0.7, 1)]
        )
        assert 0.7 <= np.min(points) and np.max(points) <= 1
