"""Bounds, with answers from closed forms, from `nnls`, and from conditions for optimality."""

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.optimize import Bounds, rosen, rosen_der, rosen_hess_prod

INF = np.inf
ROSENBROCK = {"fun": rosen, "jac": rosen_der, "hessp": rosen_hess_prod}
WAYS = ["hessp", "gradient", "diagonal", "precond", "3-point", "update", "values"]


def separable(fun, jac, curvature):
    return {
        "fun": lambda x: fun(x).sum(),
        "jac": jac,
        "hessp": lambda x, v: curvature(x) * v,
        "diagonal": curvature,
    }


def distance_to(centre):
    return separable(lambda x: (x - centre) ** 2, lambda x: 2 * (x - centre), lambda x: 2 + 0 * x)


def minimize(problem, x0, lower, upper, way="hessp", **options):
    """Minimises with the derivatives that `way` names, and fails on any call outside the box."""
    lower, upper = np.broadcast_arrays(np.float64(lower), np.float64(upper), x0)[:2]

    def guarded(function):
        def call(x, *more):
            assert ((lower <= x) & (x <= upper)).all(), f"{x!r} is outside"
            return function(x, *more)

        return call

    fun, jac, hessp = (guarded(problem[name]) for name in ("fun", "jac", "hessp"))
    diagonal = guarded(problem.get("diagonal", np.ones_like))
    derivatives = {
        "hessp": {"jac": jac, "hessp": hessp},
        "gradient": {"jac": jac},
        "diagonal": {"jac": jac, "hessp": hessp, "hess_diagonal": diagonal},
        "precond": {"jac": jac, "hessp": hessp, "precond": lambda x: dense_inverse(diagonal(x))},
        "3-point": {"jac": jac, "hess": "3-point"},
        "update": {"jac": jac, "hess": optimize.SR1()},
        "values": {},
    }[way]
    options.setdefault("callback", guarded(lambda x: None))
    result = trlib.minimize(fun, x0, bounds=Bounds(lower, upper), **derivatives, **options)
    assert ((lower <= result.x) & (result.x <= upper)).all()
    assert result.active_bounds == ((result.x == lower) | (result.x == upper)).sum()
    return result


def dense_inverse(diagonal):
    """An M⁻¹ that couples every variable to all others, those on a bound included."""
    root = 1 / np.sqrt(np.maximum(abs(np.float64(diagonal)), 1e-30))
    return lambda v: root * (root * v + (root * v).mean())


def built_around_its_solution(seed, spread):
    """A convex problem with all kinds of variable, its box, its solution and its units."""
    random = np.random.default_rng(seed)
    n = 18
    kind = random.permutation(np.arange(n) % 6)
    free, at_lower, at_upper, degenerate, fixed, unbounded = (kind == k for k in range(6))
    units = 10 ** random.uniform(-spread, spread, n)
    best = random.standard_normal(n) * units
    lower = np.where(at_lower | degenerate | fixed, best, best - random.uniform(0.1, 2, n) * units)
    upper = np.where(at_upper | fixed, best, best + random.uniform(0.1, 2, n) * units)
    lower[unbounded], upper[unbounded] = -INF, INF
    pull = random.uniform(0.1, 2, n) * (1.0 * at_lower - at_upper + fixed) / units
    matrix = random.standard_normal((2 * n, n)) / n**0.5 / units
    problem = {
        "fun": lambda x: np.cosh(matrix @ (x - best)).sum() + pull @ (x - best),
        "jac": lambda x: matrix.T @ np.sinh(matrix @ (x - best)) + pull,
        "hessp": lambda x, v: matrix.T @ (np.cosh(matrix @ (x - best)) * (matrix @ v)),
        "diagonal": lambda x: np.cosh(matrix @ (x - best)) @ matrix**2,
    }
    assert free.any()
    start = best + 2 * random.standard_normal(n) * units
    return problem, start, (lower, upper), best, units, pull != 0


@pytest.mark.parametrize("way", WAYS)
class TestAnswers:
    def test_rosenbrock_behind_a_bound(self, way):
        result = minimize(ROSENBROCK, [-1.2, 1], -INF, [0.5, INF], way)
        assert result.success and result.x[0] == 0.5 and result.active_bounds == 1
        assert_allclose(result.x[1], 0.25, atol=1e-7)
        # The tolerance is met by the projected gradient, while the result has the whole one.
        assert_allclose(result.jac, [-1, 0], atol=1e-5)

    @pytest.mark.parametrize("seed", range(5))
    def test_nonnegative_least_squares(self, way, seed):
        random = np.random.default_rng(seed)
        matrix, data = random.standard_normal((40, 20)), random.standard_normal(40)
        problem = {
            "fun": lambda x: np.square(matrix @ x - data).sum() / 2,
            "jac": lambda x: matrix.T @ (matrix @ x - data),
            "hessp": lambda x, v: matrix.T @ (matrix @ v),
        }
        best = optimize.nnls(matrix, data)[0]
        result = minimize(problem, np.ones(20), 0, INF, way)
        assert result.success
        assert_array_equal(result.x == 0, best == 0)
        assert_allclose(result.x, best, atol=1e-6)

    @pytest.mark.parametrize("spread", [0, 3])
    @pytest.mark.parametrize("seed", range(5))
    def test_degenerate_and_badly_scaled_problems(self, way, seed, spread):
        problem, start, box, best, units, held = built_around_its_solution(seed, spread)
        result = minimize(problem, start, *box, way)
        assert result.success
        assert_array_equal(result.x[held], best[held])
        # A gradient of 1e-7 leaves this much of a variable whose unit is 10^spread.
        assert_allclose(result.x / units, best / units, atol=3e-6 * 10**spread, rtol=0)

    @pytest.mark.parametrize("dtype", [np.float64, np.float32])
    @pytest.mark.parametrize("corner", [0.0, 1.0])
    def test_roots_from_a_corner(self, way, corner, dtype):
        """x^2.5 + (1 − x)^2.5 − c·x is real only on [0, 1]."""
        best = np.array([0, 1e-4, 0.3, 0.9, 1])
        tilt = 2.5 * (best**1.5 - (1 - best) ** 1.5) + [-1, 0, 0, 0, 1]
        problem = separable(
            lambda x: x**2.5 + (1 - x) ** 2.5 - tilt * x,
            lambda x: 2.5 * (x**1.5 - (1 - x) ** 1.5) - tilt,
            lambda x: 3.75 * (x**0.5 + (1 - x) ** 0.5),
        )
        result = minimize(problem, np.full(5, corner, dtype), 0, 1, way)
        assert result.success and (result.x[0], result.x[4]) == (0, 1)
        assert_allclose(result.x, best, atol=1e-6 if dtype == np.float64 else 1e-3)

    def test_logarithms_near_their_pole(self, way):
        weights = np.array([-1, 1e-3, 1, 50])
        problem = separable(
            lambda x: x - weights * np.log(x), lambda x: 1 - weights / x, lambda x: weights / x**2
        )
        result = minimize(problem, np.ones(4), 1e-12, 10, way)
        assert result.success and (result.x[0], result.x[3]) == (1e-12, 10)
        assert_allclose(result.x[1:3], weights[1:3], rtol=1e-5)

    @pytest.mark.parametrize("width", [1e-9, 2.0**-52])
    @pytest.mark.parametrize("start", [0, 1 + 5e-10, 2])
    def test_very_narrow_ranges(self, way, width, start):
        centre = np.array([-7, 9, 3])
        lower, upper = [1, 1, -INF], [1 + width, 1 + width, INF]
        result = minimize(distance_to(centre), np.full(3, start), lower, upper, way)
        assert result.success
        assert_allclose(result.x[2], 3, atol=1e-6)
        # Values of f cannot tell two neighbouring numbers apart.
        if way != "values" or width == 1e-9:
            assert_array_equal(result.x[:2], [1, 1 + width])

    def test_all_variables_fixed(self, way):
        result = minimize(ROSENBROCK, [0, 0], [2, 3], [2, 3], way)
        assert (result.success, result.nit, result.nfev, result.fun) == (True, 0, 1, 101)
        assert_array_equal(result.x, [2, 3])

    def test_a_concave_function_ends_in_a_corner(self, way):
        problem = separable(lambda x: -x * x, lambda x: -2 * x, lambda x: -2 + 0 * x)
        result = minimize(problem, [0.1, -0.1, 0.2], -0.7, 0.3, way)
        # Every corner is a local minimum.
        assert result.success and result.active_bounds == 3


class TestForms:
    CENTRE = np.array([-2, 0.5, 2])

    def through_scipy(self, bounds, x0=(0.25, 0.25, 0.25)):
        problem = distance_to(self.CENTRE)
        given = {"jac": problem["jac"], "bounds": bounds, "method": trlib.minimize}
        return optimize.minimize(problem["fun"], x0, **given)

    @pytest.mark.parametrize(
        ("bounds", "expected"),
        [
            ([(0, None), (None, None), (None, 1)], [0, 0.5, 1]),
            (((0, INF), (-INF, INF), [-INF, 1]), [0, 0.5, 1]),
            ([(np.zeros(1), np.ones(1))] * 3, [0, 0.5, 1]),
            ([(0, 1)], [0, 0.5, 1]),
            (np.array([[0, 1]] * 3), [0, 0.5, 1]),
            (np.array([[0, None]] * 3), [0, 0.5, 2]),
            (Bounds(0, 1), [0, 0.5, 1]),
            (Bounds(ub=1), [-2, 0.5, 1]),
            (Bounds([-1, 0.75, 0], 1, keep_feasible=True), [-1, 0.75, 1]),
            (Bounds(np.float32([0.1] * 3), np.float32(1)), [np.float32(0.1), 0.5, 1]),
            (Bounds(-1e308, 1e308), [-2, 0.5, 2]),
        ],
    )
    def test_what_scipy_takes(self, bounds, expected):
        result = self.through_scipy(bounds)
        assert result.success and "projected" in result.message
        assert_allclose(result.x, expected, atol=1e-7)

    def test_an_iterator_of_pairs(self):
        assert self.through_scipy(zip([0] * 3, [1] * 3, strict=True)).active_bounds == 2

    @pytest.mark.parametrize(
        ("bounds", "words"),
        [
            ([(0, 1), (2, 1), (0, 1)], "index 1 .* above the upper"),
            (Bounds([0, 0, np.nan], 1), "index 2 .* NaN"),
            ([(0, np.nan)] * 3, "index 0 .* NaN"),
            ([(0, 1), (INF, INF), (0, 1)], "index 1 .* no finite"),
            ([(0, 1), (0, 1), (None, -INF)], "index 2 .* no finite"),
            ([(0, 1)] * 2, "x0 has 3: index 2 has none"),
            (Bounds(np.zeros(4), 1), "x0 has 3: there is no index 3"),
            ([(0, 1), (0, 1, 2), (0, 1)], "index 1 must be a pair"),
            ((0, 1), "index 0 must be a pair"),
        ],
    )
    def test_an_error_names_the_index(self, bounds, words):
        with pytest.raises(ValueError, match=words):
            self.through_scipy(bounds)

    def test_a_start_outside_is_moved_in_and_the_callers_arrays_stay(self):
        x0, bounds = np.array([-5.0, 0.25, 7.0]), Bounds(np.zeros(3), np.ones(3))
        result = trlib.minimize(rosen, x0, jac=rosen_der, bounds=bounds, return_all=True)
        assert_array_equal(result.allvecs[0], [0, 0.25, 1])
        assert_array_equal([x0, bounds.lb, bounds.ub], [[-5, 0.25, 7], [0] * 3, [1] * 3])

    @pytest.mark.parametrize("way", WAYS)
    @pytest.mark.parametrize(("upper", "dtype"), [(0.3, np.float32), (0.1, np.float64)])
    def test_bounds_that_are_no_float32_numbers(self, way, upper, dtype):
        """The functions get float32 numbers, unless a range holds none."""
        types = set()
        problem = distance_to(self.CENTRE)
        fun = problem["fun"]
        problem["fun"] = lambda x: types.add(x.dtype) or fun(x)
        result = minimize(problem, np.float32([0, 0, 0]), [-0.1, 0, 0.1], [1, 1, upper], way)
        assert result.success and types == {np.dtype(dtype)}
        assert (result.x[0], result.x[2]) == (-0.1, upper)


@pytest.mark.parametrize("way", ["hessp", "gradient"])
class TestEndings:
    def run(self, way, problem=ROSENBROCK, **options):
        return minimize(problem, [-1.2, 1, -1.2, 1], -1.5, [0.5, 2, 2, 2], way, **options)

    def test_the_limit_on_steps(self, way):
        result = self.run(way, maxiter=3)
        assert (result.status, result.nit, result.fun) == (1, 3, rosen(result.x))

    def test_stopping(self, way):
        seen = []

        def stop(intermediate_result):
            seen.append(intermediate_result)
            if intermediate_result.active_bounds:
                raise StopIteration

        result = self.run(way, callback=stop)
        assert result.status == 99 and result.active_bounds > 0
        assert_array_equal(result.x, seen[-1].x)

    def test_a_wrong_gradient(self, way):
        result = self.run(way, ROSENBROCK | {"jac": lambda x: -rosen_der(x)})
        assert (result.status, result.cause) == (2, "derivative")
        assert result.fun <= rosen(np.array([-1.2, 1, -1.2, 1]))

    def test_the_best_point_before_a_wall(self, way):
        values = []
        walled = ROSENBROCK | {"fun": lambda x: rosen(x) if x[0] < -1.1 else np.nan}
        result = self.run(way, walled, callback=lambda x: values.append(rosen(x)))
        assert result.status == 3
        assert_allclose(result.fun, min(values), rtol=1e-12)

    def test_unbounded_only_where_the_box_is_open(self, way):
        slope = separable(lambda x: -x, lambda x: -1 + 0 * x, lambda x: 0 * x)
        assert minimize(slope, [0, 0], 0, [1, INF], way).status == 4
        closed = minimize(slope, [0, 0], 0, [1, 1e25], way)
        assert closed.success
        assert_array_equal(closed.x, [1, 1e25])

    @pytest.mark.parametrize("x0", [[0, 0], [0, 0.5]])
    @pytest.mark.parametrize("lower", [-1, 0])
    def test_leaving_a_saddle(self, way, x0, lower):
        """With a lower bound of 0 the saddle is on it, and only one way out is open."""
        signs = np.array([-1.0, 1.0])
        saddle = separable(lambda x: signs * x * x, lambda x: 2 * signs * x, lambda x: 2 * signs)
        assert minimize(saddle, x0, [lower, -1], 1, way, gtol=1e-7).x[0] == 0
        result = minimize(saddle, x0, [lower, -1], 1, way, global_search=True)
        assert result.success and abs(result.x[0]) == 1

    def test_curvature_that_a_bound_blocks_makes_no_saddle(self, way):
        hill = separable(lambda x: x - 5 * x * x, lambda x: 1 - 10 * x, lambda x: -10 + 0 * x)
        result = minimize(hill, [0], 0, 0.1, way, global_search=True)
        assert (result.success, result.x[0]) == (True, 0)

    def test_the_table(self, way, capsys):
        result = self.run(way, table=True)
        heading, *rows = capsys.readouterr().out.splitlines()
        assert heading.split()[-1] == "active" and len(rows) == 1 + result.nit
        last = rows[-1].split()
        assert int(last[-1]) == result.active_bounds > 0 and float(last[2]) <= 1e-7


@pytest.mark.parametrize("way", ["hessp", "gradient"])
class TestCost:
    @staticmethod
    def work(result):
        return result.nfev + result.njev + result.nhev

    @pytest.mark.parametrize("n", [2, 10, 50])
    def test_bounds_that_are_never_met(self, way, n):
        start = np.resize([-1.2, 1], n)
        free = minimize(ROSENBROCK, start, -INF, INF, way)
        boxed = minimize(ROSENBROCK, start, -100, 100, way)
        assert boxed.success and self.work(boxed) <= 1.1 * self.work(free)

    def test_thousands_become_active_or_free_in_a_few_steps(self, way):
        centre = np.resize([-1, 0.5, 2], 9000)
        result = minimize(distance_to(centre), np.zeros(9000), 0, 1, way, initial_trust_radius=1e3)
        assert result.success and result.nit <= 10 and result.active_bounds == 6000

    def test_an_obstacle_problem(self, way):
        """A membrane on a 100 by 100 grid, whose load is chosen so that `best` is its shape."""
        line = sparse.diags([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
        laplacian = sparse.kronsum(line, line, format="csr")
        s, t = np.meshgrid(*[np.linspace(-1, 1, 100)] * 2)
        gap = (np.hypot(s, t) - 0.6).ravel()
        best = np.maximum(gap, 0) ** 2
        load = laplacian @ best - 1e-3 * (gap <= 0)
        problem = {
            "fun": lambda x: x @ (laplacian @ x / 2 - load),
            "jac": lambda x: laplacian @ x - load,
            "hessp": lambda x, v: laplacian @ v,
        }
        result = minimize(problem, np.ones(10_000), 0, INF, way)
        assert result.success and result.njev + result.nhev <= 750
        assert_allclose(result.x, best, atol=1e-4)
        assert (result.x[gap <= 0] == 0).all()
