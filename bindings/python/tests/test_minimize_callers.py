"""Other packages' code that calls a local method with bounds."""

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

# Rastrigin's function has its lowest point in this box on a bound, at (0.9975, 0).
BOUNDS = [(0.9975, 5.12), (-5.12, 5.12)]
LOWEST = [0.9975, 0]


def rastrigin(x):
    return (x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum()


def rastrigin_gradient(x):
    return 2 * x + 20 * np.pi * np.sin(2 * np.pi * x)


@pytest.fixture
def runs():
    return []


@pytest.fixture
def method(runs):
    def recorded(*arguments, **options):
        runs.append(trlib.minimize(*arguments, **options))
        return runs[-1]

    return recorded


@pytest.mark.parametrize("jac", [rastrigin_gradient, None])
class TestGlobalMethods:
    def check(self, found, runs):
        assert runs and all(run.success for run in runs)
        assert found.x[0] == LOWEST[0]
        assert_allclose(found.x, LOWEST, atol=1e-6)

    def inside(self, x):
        assert all(low <= entry <= high for entry, (low, high) in zip(x, BOUNDS, strict=True))
        return rastrigin(x)

    def test_dual_annealing(self, jac, method, runs):
        local = {"method": method, "jac": jac, "bounds": BOUNDS}
        found = optimize.dual_annealing(self.inside, BOUNDS, (), 1000, local, seed=0)
        self.check(found, runs)

    def test_basinhopping(self, jac, method, runs):
        local = {"method": method, "jac": jac, "bounds": BOUNDS}
        found = optimize.basinhopping(self.inside, [4, 3], 60, 1, 1, local, seed=0)
        self.check(found, runs)


@pytest.mark.parametrize("least_noise", [1e-5, 0.1])
@pytest.mark.filterwarnings("ignore:The optimal value found")
def test_gaussian_process(least_noise, method, runs):
    """The data's noise has a variance of 0.01, so the second bound is active."""
    random = np.random.default_rng(0)
    inputs = random.uniform(0, 5, (40, 2))
    outputs = np.sin(inputs[:, 0]) * inputs[:, 1] + 0.1 * random.standard_normal(40)
    kernel = ConstantKernel() * RBF([1, 1]) + WhiteKernel(1, (least_noise, 10))

    def optimizer(objective, theta, bounds):
        found = method(objective, theta, jac=True, bounds=bounds)
        return found.x, found.fun

    def fit(**given):
        model = GaussianProcessRegressor(kernel, n_restarts_optimizer=2, random_state=0, **given)
        return model.fit(inputs, outputs)

    ours, usual = fit(optimizer=optimizer), fit()
    assert len(runs) == 3 and all(run.success for run in runs)
    assert ours.log_marginal_likelihood_value_ >= usual.log_marginal_likelihood_value_ - 1e-9
    assert_allclose(ours.kernel_.theta, usual.kernel_.theta, atol=1e-2)
    assert min(runs, key=lambda run: run.fun).active_bounds == (least_noise == 0.1)
