"""`trlib_solve` and `umin`. Figures that are written out are those of trlib 0.4's module."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import dense_solve, random_problem
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator
from trlib import trlib_solve, umin
from trlib._classic import solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIGHT = {"tol_rel_i": 1e-10, "tol_rel_b": 1e-10, "earlyterm": 0}
ROSENBROCK = rosen, rosen_der, rosen_hess_prod
FORMS = {
    "array": np.array,
    "np.matrix": lambda a: sparse.csr_matrix(a).todense(),
    "sparse": sparse.csr_matrix,
    "LinearOperator": aslinearoperator,
    "function": lambda a: a.dot,
    "dot method": lambda a: SimpleNamespace(dot=a.dot),
}


def test_the_figures_of_trlib_0_4():
    hess, grad, state = sparse.diags(np.linspace(-1, 100, 1000)), np.ones(1000), None
    for radius, reentry, ret, obj, lam in [
        (1, False, 0, -15.2833156476, 2.9355512149),
        (0.5, True, 7, -11.0160217768, 28.8600198287),
        (0.5, "convex", 0, -11.0160217768, 28.8600198287),
    ]:
        s, state = trlib_solve(hess, grad, radius, TR=state, reentry=reentry)
        assert (state["ret"], state["iter"]) == (ret, 1)
        found = [state["obj"], state["lam"], s @ (hess @ s / 2 + grad), np.linalg.norm(s)]
        assert_allclose(found, [obj, lam, obj, radius], rtol=0, atol=1e-10)
    assert " ".join(sorted(state)) == "Hp Q fwork g gm iter iwork lam obj p ret s timing v"
    assert_array_equal(state["s"], s)
    assert_allclose(state["Q"][0], grad / 1000**0.5)


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_both_operators(form):
    hess, grad = random_problem(12)
    metric = np.eye(12) + 0.3
    inverse = FORMS[form](np.linalg.inv(metric))
    s, state = trlib_solve(FORMS[form](hess), grad, 1, inverse, **TIGHT)
    step, multiplier = dense_solve(hess, grad, 1, metric)
    assert_allclose([*s, state["lam"]], [*step, multiplier], atol=1e-7)


def test_interior_and_lanczos():
    s, state = trlib_solve(np.diag([1, 2, 4]), [1, 1, 1], 9, **TIGHT)
    assert_allclose([*s, state["lam"]], [-1, -0.5, -0.25, 0])
    hess, grad = np.diag([-2.0, -1, 1, 2]), np.full(4, 3.0)
    s, state = trlib_solve(hess, grad, 1, **TIGHT)
    assert state["iwork"][8] == 0  # Lanczos from the first step
    assert_allclose(s, dense_solve(hess, grad, 1)[0])


@pytest.mark.parametrize("lanczos", [False, True])
def test_a_hotstart_may_iterate_and_the_basis_may_grow(lanczos, monkeypatch):
    monkeypatch.setattr(solve, "FIRST_BASIS_ENTRIES", 0)
    diagonal = np.arange(-19.5, 20) + (0 if lanczos else 15)
    hess, grad = np.diag(diagonal), np.ones(40)
    first, state = trlib_solve(hess, grad, 0.01, **TIGHT)
    before = state["iter"]
    s, same = trlib_solve(hess, grad, 1, TR=state, reentry=True, **TIGHT)
    assert same is state and state["iter"] > before and (state["iwork"][8] >= 0) == lanczos
    assert_allclose(s, dense_solve(hess, grad, 1)[0], atol=1e-7)
    assert_allclose(first, dense_solve(hess, grad, 0.01)[0], atol=1e-10)


def test_a_dict_serves_other_problems():
    state, workspaces = {}, []
    for n, seed in [(9, 0), (9, 1), (14, 2)]:
        hess, grad = random_problem(n, seed)
        s, _ = trlib_solve(hess, grad, 1, TR=state, **TIGHT)
        assert_allclose(s, dense_solve(hess, grad, 1)[0], atol=1e-7)
        workspaces.append(state["fwork"])
    assert workspaces[0] is workspaces[1] is not workspaces[2]


def test_a_large_problem_needs_no_square_basis():
    grad = np.ones(200_000)
    s, state = trlib_solve(lambda v: 2 * v, grad, 1e3)
    assert_allclose(s, -grad / 2)
    assert state["Q"].nbytes < 1e8


@pytest.mark.parametrize("weights", [[1, 1, 1], [4, 9, 0.25]])
def test_ctl_invariant_takes_effect(weights):
    # In the variables √M·s this is H = diag(0, −20, 0), g = (1, 0, −1).
    metric = np.array(weights, float)
    hess, grad = np.diag([0, -20, 0] * metric), [1, 0, -1] * metric**0.5
    for control, objective in [(0, -(2**0.5)), (1, -(2**0.5)), (2, -10.05)]:
        s, state = trlib_solve(hess, grad, 1, np.diag(1 / metric), ctl_invariant=control, **TIGHT)
        found = [state["obj"], s @ (hess @ s / 2 + grad), s @ (metric * s)]
        assert_allclose(found, [objective, objective, 1])


@pytest.mark.parametrize("seed", range(10))
def test_hard_cases_in_another_norm(seed):
    rng = np.random.default_rng(seed)
    root = np.linalg.qr(rng.standard_normal((5, 5)))[0] * rng.uniform(0.5, 2, 5)
    values, shares = np.array([-3.0, -1, 1, 2, 2]), np.array([0, 0, 1, 1, 1])
    hess, grad = root.T * values @ root, root.T @ shares
    inverse = np.linalg.inv(root.T @ root)
    # No tolerance, so that CG goes on until its space is exhausted.
    exact = {"tol_rel_i": 0, "tol_rel_b": 0, "earlyterm": 0}
    s, _ = trlib_solve(hess, grad, 2, inverse, ctl_invariant=2, **exact)
    assert s @ (hess @ s / 2 + grad) == pytest.approx(-(1 / 4 + 2 / 5) / 2 - 3 * 2**2 / 2)
    # The first space's answer is stationary, which only a residual with the right Ms shows.
    s, state = trlib_solve(hess, grad, 0.1, inverse, ctl_invariant=1, **TIGHT)
    assert (state["ret"], state["iter"]) == (2, 1)


def test_a_zero_gradient():
    s, state = trlib_solve(-np.eye(2), np.zeros(2), 1)
    assert (state["ret"], list(s)) == (5, [0, 0])
    s, state = trlib_solve(-np.eye(2), np.zeros(2), 1, ctl_invariant=2)
    assert_allclose([state["obj"], state["lam"], s @ s], [-0.5, 1, 1])


@pytest.mark.parametrize(
    ("change", "ret"), [({"invM": np.negative}, -8), ({"radius": -1}, -7), ({"radius": np.nan}, -5)]
)
def test_a_negative_status_warns_and_returns_a_step(change, ret):
    problem = {"hess": np.diag([1.0, 2]), "grad": np.ones(2), "radius": 1}
    _, state = trlib_solve(**problem)
    with pytest.warns(RuntimeWarning, match=f"status {ret}"):
        s, state = trlib_solve(**problem | change, TR=state)
    assert (state["ret"], state["obj"], list(s)) == (ret, 0, [0, 0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hess": lambda v: v[:1]}, "product with hess must be a vector of length 2"),
        ({"invM": lambda v: None}, "product with invM"),
        ({"grad": np.eye(2)}, "grad must be a vector"),
        ({"grad": []}, "grad must not be empty"),
        ({"radius": "1"}, "radius"),
        ({"reentry": True}, "reentry needs the TR"),
        ({"TR": []}, "TR must be the dict"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises((TypeError, ValueError), match=words):
        trlib_solve(**{"hess": np.eye(2), "grad": np.ones(2), "radius": 1} | change)


def test_a_damaged_workspace_is_refused():
    _, state = trlib_solve(np.eye(2), np.ones(2), 1)
    state["iwork"] = state["iwork"][:5]
    with pytest.raises(ValueError, match="iwork must have 21 entries"):
        trlib_solve(np.eye(2), np.ones(2), 1, TR=state, reentry=True)


def printed_rows(capsys):
    return [line.split() for line in capsys.readouterr().out.splitlines()[1:]]


def test_umin_takes_the_steps_of_trlib_0_4(capsys):
    start = np.zeros(5)
    x = umin(*ROSENBROCK, start)
    rows = printed_rows(capsys)
    assert len(rows) == 36 and np.linalg.norm(rosen_der(x)) <= 1e-5 and not start.any()
    assert [float(word) for word in rows[0][1:6]] == [4, 4, 0.44721, 0.44721, -3.9705]
    assert [float(word) for word in rows[1][1:6]] == [4, 4, 0.22361, 0.22361, 0.64377]
    assert (rows[0][6:], rows[1][6:]) == (["-", "2"], ["+", "0"])


def test_umin_s_rules_for_the_radius(capsys):
    umin(*ROSENBROCK, np.zeros(5), eta1=0.2, eta2=0.7, gamma1=0.4, gamma2=3)
    rows, rules = printed_rows(capsys), set()
    for row, following in pairwise(rows):
        radius, length, ratio = map(float, row[3:6])
        assert (row[6] == "+") == (ratio >= 0.2)
        rejected = min((0.9 * length, "step"), (0.4 * radius, "shrink"))
        accepted = (3 * radius, "grow") if ratio >= 0.7 else (radius, "keep")
        expected, rule = accepted if ratio >= 0.2 else rejected
        assert float(following[3]) == pytest.approx(expected, 2e-4)  # five digits are printed
        rules.add(rule)
    assert len(rules) == 4


def test_umin_s_limits_and_silence(capsys):
    for options, steps in [({"itmax": 3}, 3), ({"tol": 4}, 0), ({}, 20)]:
        umin(*ROSENBROCK, [0, 0] if "tol" in options else [-12, 10], **options)
        assert len(printed_rows(capsys)) == steps
    assert_allclose(umin(*ROSENBROCK, [0] * 5, verbose=0), 1, atol=1e-5)
    assert capsys.readouterr().out == ""


def test_umin_with_values_that_are_not_finite():
    def barrier(x):
        return x[0] - 0.1 * np.log(x[0]) if x[0] > 0 else np.nan

    x = umin(barrier, lambda x: 1 - 0.1 / x, lambda x, d: 0.1 * d / x**2, [0.9], itmax=50)
    assert_allclose(x, 0.1, rtol=1e-4)
    with pytest.warns(RuntimeWarning, match="not finite"):
        assert umin(barrier, lambda x: x * np.nan, np.multiply, [0.9]) == 0.9
