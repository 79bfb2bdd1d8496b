"""Problems at the edges of the method: cancellation, cost, diagonals, saddles and giving up."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_minimize_hard import COSINES, ROSENBROCK, START, X_LESS_LOG, minimize, scaled

GLOBAL = {"global_search": True}
SEEDS = range(40)
UPHILL = {"fun": lambda x: x[0], "jac": lambda x: [-1.0], "hess": lambda x: 0}


def quadratic(values):
    return {
        "fun": lambda x: 0.5 * x @ (values * x),
        "jac": lambda x: values * x,
        "hessp": lambda x, v: values * v,
    }


class TestRatio:
    @pytest.mark.parametrize("seed", SEEDS)
    def test_terms_that_cancel_far_from_the_origin(self, seed):
        random = np.random.default_rng(seed)
        values, centre = np.geomspace(1, 100, 20), random.uniform(1e3, 2e3, 20)
        problem = {
            "fun": lambda x: values @ (0.5 * x * x - centre * x + 0.5 * centre * centre),
            "jac": lambda x: values * (x - centre),
            "hessp": lambda x, v: values * v,
        }
        result = minimize(problem, centre + random.uniform(-1e-4, 1e-4, 20))
        assert result.success and result.nit <= 20
        assert_allclose(result.x, centre, rtol=0, atol=1e-7)

    @pytest.mark.parametrize("seed", SEEDS)
    def test_terms_that_cancel_at_the_origin(self, seed):
        random = np.random.default_rng(seed)
        matrix = random.standard_normal((200, 20)) * np.geomspace(0.1, 1, 20)
        problem = {
            "fun": lambda x: (np.exp(matrix @ x) - 1 - matrix @ x).sum(),
            "jac": lambda x: matrix.T @ np.expm1(matrix @ x),
            "hessp": lambda x, v: matrix.T @ (np.exp(matrix @ x) * (matrix @ v)),
        }
        assert minimize(problem, random.uniform(-0.1, 0.1, 20), tol=1e-14).success

    @pytest.mark.parametrize("seed", SEEDS)
    def test_small_residuals_of_large_data(self, seed):
        random = np.random.default_rng(seed)
        matrix = random.standard_normal((200, 20)) * np.geomspace(0.1, 1, 20)
        misfit, level = random.standard_normal(200), 1e6
        problem = {
            "fun": lambda x: 0.5 * np.square((level + matrix @ x) - (level + misfit)).sum(),
            "jac": lambda x: matrix.T @ (matrix @ x - misfit),
            "hessp": lambda x, v: matrix.T @ (matrix @ v),
        }
        best = np.linalg.lstsq(matrix, misfit, rcond=None)[0]
        assert minimize(problem, best + random.uniform(-1e-6, 1e-6, 20)).success

    def test_f_keeps_its_say_where_the_gradient_has_one(self):
        """By the trapezoidal rule this step gains nothing, and by f what was predicted."""
        problem = {
            "fun": lambda x: 1e10 - x + 2 * x**4 * (x - 1),
            "jac": lambda x: -1 + 10 * x**4 - 8 * x**3,
            "hess": lambda x: 40 * x**3 - 24 * x**2,
        }
        assert minimize(problem, [0], options={"maxiter": 1}).x[0] == 1

    def test_a_wrong_gradient_does_not_lead_uphill_within_the_noise(self):
        values = []
        minimize(UPHILL, [0], options={"noise": 0.1}, callback=lambda x: values.append(x[0]))
        assert max(values) <= 0.2 + 1e-6

    def test_f_never_sees_an_overflow(self):
        seen = []
        problem = {"fun": lambda x: seen.append(x[0]) or -1e-3 * x[0], "jac": lambda x: [-1e-3]}
        options = {"initial_trust_radius": 1e308, "max_trust_radius": 1e308}
        result = minimize(problem, [1e308], hess=lambda x: 0, options=options)
        assert not result.success and np.isfinite(seen).all()

    def test_a_predicted_rise_is_not_taken(self):
        options = {"subproblem": {"equality": True}, "maxiter": 1}
        assert minimize(quadratic(np.ones(1)), [0.1], options=options).x[0] == 0.1


class TestCost:
    def test_a_first_radius_that_is_too_small_grows_fourfold(self):
        result = minimize(quadratic(np.ones(1)), [1], options={"initial_trust_radius": 4.0**-20})
        assert result.success and result.nit <= 22

    def test_a_step_that_would_land_near_the_tolerance_goes_all_the_way(self):
        problem = quadratic(np.linspace(1, 100, 400))
        assert minimize(problem, np.full(400, 1e-8), tol=1e-7).nit == 1

    def test_a_small_problem_keeps_its_basis_orthogonal(self):
        problem, options = quadratic(np.geomspace(1, 1e6, 50)), {"gtol": 2e-3}
        result = minimize(problem, np.geomspace(1, 1e-6, 50) / 50, options=options)
        assert result.success and result.nhev <= 51

    def test_a_constant_preconditioner_changes_nothing(self):
        options = {"return_all": True}
        usual = minimize(ROSENBROCK, START, options=options)
        other = minimize(ROSENBROCK, START, options=options | {"precond": 2.0**40 * np.eye(2)})
        assert_allclose(other.allvecs, usual.allvecs, rtol=1e-9)

    def test_differences_take_their_spacing_from_a_small_first_radius(self):
        problem = scaled(1, 1e-12) | {"hessp": None}
        # With a preconditioner, every step is a Newton step.
        options = {"initial_trust_radius": 1e-12, "gtol": 1e5, "precond": np.eye(2)}
        result = minimize(problem, np.multiply(START, 1e-12), options=options)
        assert result.success and result.nit < 50


class TestDiagonal:
    def test_an_entry_that_passes_through_zero(self):
        entries = iter([[1, 1], [1e-6, 1]])
        problem = {"fun": lambda x: -x.sum(), "jac": lambda x: -np.ones(2), "hess": None}
        options = {"hess_diagonal": lambda x: next(entries, [1, 1]), "maxiter": 2}
        first, second = minimize(problem, [0, 0], options=options).x
        assert first <= 2 * second

    def test_an_entry_that_is_nearly_zero(self):
        options = {"hess_diagonal": lambda x: [1e-300, 1]}
        assert minimize(quadratic(np.ones(2)), [1, 1], options=options).success


class TestSaddles:
    def test_faint_curvature_makes_none(self):
        result = minimize(quadratic(np.array([-1e-12, 1e-6])), [0, 0], options=GLOBAL)
        assert (result.success, result.nit) == (True, 0)

    @pytest.mark.parametrize("start", [-1e-8, 1e-8])
    def test_the_way_out_is_downhill(self, start):
        assert_allclose(minimize(COSINES, [start], options=GLOBAL).x, np.copysign(np.pi, start))

    def test_a_narrow_way_in_does_not_hide_the_way_out(self):
        def hessian(x):
            return np.diag([1e-6 / np.hypot(1e-3, x[0]) ** 3, -1e-3 * np.cos(x[1])])

        problem = {
            "fun": lambda x: np.hypot(1e-3, x[0]) + 1e-3 * np.cos(x[1]),
            "jac": lambda x: [x[0] / np.hypot(1e-3, x[0]), -1e-3 * np.sin(x[1])],
            "hess": hessian,
        }
        result = minimize(problem, [0.3, 0], tol=1e-4, options=GLOBAL)
        assert_allclose(abs(result.x[1]), np.pi, atol=0.1)

    def test_curvature_that_gains_nothing_is_none(self):
        problem = quadratic(np.ones(1)) | {"hessp": lambda x, v: -1e30 * v}
        result = minimize(problem, [0], options=GLOBAL)
        assert (result.success, result.x[0]) == (True, 0)


class TestGivingUp:
    def test_at_the_origin_where_no_step_is_tiny(self):
        result = minimize(UPHILL, [0])
        assert (result.status, result.x[0] <= 0) == (2, True) and result.evaluations <= 300

    @pytest.mark.parametrize("seed", SEEDS)
    def test_where_the_gradient_falls_only_by_chance(self, seed):
        random = np.random.default_rng(seed)
        matrix, data = random.standard_normal((200, 30)), random.standard_normal(200)
        problem = {
            "fun": lambda x: np.cosh(matrix @ x - data).sum(),
            "jac": lambda x: matrix.T @ np.sinh(matrix @ x - data),
            "hessp": lambda x, v: matrix.T @ (np.cosh(matrix @ x - data) * (matrix @ v)),
        }
        reachable, not_so = (minimize(problem, np.zeros(30), tol=tol) for tol in (1e-12, 0))
        assert (reachable.status, not_so.status) == (0, 2) and not_so.nit <= reachable.nit + 40
        assert np.linalg.norm(not_so.jac) <= 1e-12
        assert_array_equal(not_so.jac, problem["jac"](not_so.x))

    def test_before_the_radius_underflows(self):
        assert minimize(UPHILL, [0], options={"initial_trust_radius": 1e-307}).status == 2

    def test_an_obstacle_that_was_passed_is_not_blamed(self):
        problem = X_LESS_LOG | {
            "fun": lambda x: 0.3 * x - np.log(x),
            "jac": lambda x: 0.3 - 1 / x + 1e-30,
        }
        result = minimize(problem, [30], tol=0, options={"initial_trust_radius": 100})
        assert result.status == 2
        assert_allclose(result.x, 1 / 0.3)
