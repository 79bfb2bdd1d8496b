"""Singular matrices and inexact products, whose steps must be measured and repaired."""

import numpy as np
import pytest
import trlib
from reference import dense_solve
from scipy.stats import ortho_group


def objective(hess, grad, step):
    return step @ hess @ step / 2 + grad @ step


@pytest.mark.parametrize(
    "hess, grad, radius, minimum",
    [
        ([[1, -2, -1], [-2, 5, 1], [-1, 1, 2]], [1.000001, -2, -1], 10, -0.500009),
        (np.diag([0, 1e9]), [1, 1], 1, -1),
        (np.diag([1e20, -1]), [1, 1], 1, -1.5),
    ],
)
def test_singular_and_graded_matrices(hess, grad, radius, minimum):
    hess, grad = np.array(hess, float), np.array(grad, float)
    result = trlib.solve(hess, grad, radius)
    assert result.status == trlib.Status.CONVERGED
    assert objective(hess, grad, result.step) == pytest.approx(minimum, rel=1e-5)
    assert result.objective == pytest.approx(minimum, rel=1e-5)


@pytest.mark.parametrize("budget", [0, 1 << 20])
def test_near_hard_cases_in_single_precision(budget):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        basis = ortho_group.rvs(40, random_state=rng)
        hess = basis * np.r_[-2, rng.uniform(-1, 10, 39)] @ basis.T
        grad = basis @ np.r_[1e-2, rng.standard_normal(39)]
        single = hess.astype(np.float32)

        def product(v, single=single):
            return single @ v.astype(np.float32)

        result = trlib.solve(product, grad, 100, tol=1e-4, memory_budget=budget)
        best = objective(hess, grad, dense_solve(hess, grad, 100)[0])
        assert objective(hess, grad, result.step) == pytest.approx(best, rel=1e-5)
        assert result.objective == pytest.approx(best, rel=1e-5)
