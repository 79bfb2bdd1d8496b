import copy
import gc
import re
import signal
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from reference import dense_solve, random_problem
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from trlib._constants import DIMENSION
from trlib._handle import OPTIONS

H = np.array([[2.0, 1, 0], [1, -3, 1], [0, 1, 4]])
G = np.array([1.0, 2, -1])


def spoiling_product(v):
    image = H @ v
    v[:] = np.nan
    return image


HESSIANS = {
    "array": H,
    "list": H.tolist(),
    "integer": H.astype(int),
    "float32": H.astype(np.float32),
    "strided": np.kron(H, np.ones((2, 2)))[::2, ::2],
    "np.matrix": sparse.csr_matrix(H).todense(),
    "csr": sparse.csr_array(H),
    "integer lil": sparse.lil_matrix(H.astype(int)),
    "LinearOperator": aslinearoperator(H),
    "callable": H.dot,
    "callable, list": lambda v: list(H @ v),
    "callable, column": lambda v: (H @ v)[:, None],
    "callable that changes its argument": spoiling_product,
}
GRADIENTS = {
    "list": [1, 2, -1],
    "integer": G.astype(np.int8),
    "float32": G.astype(np.float32),
    "big-endian": G.astype(">f8"),
    "strided": np.repeat(G[::-1], 2)[::-2],
    "column": G[:, None],
    "row": G[None],
}


@pytest.mark.parametrize("form", HESSIANS)
def test_forms_of_the_hessian(form):
    step, multiplier = dense_solve(H, G, 2)
    result = trlib.solve(HESSIANS[form], G, 2)
    assert result.converged and result.on_boundary and not result.hard_case
    assert_allclose(result.step, step, rtol=1e-12)
    assert_allclose(
        [result.multiplier, result.objective, result.norm],
        [multiplier, step @ (G + H @ step / 2), 2],
        rtol=1e-12,
    )


@pytest.mark.parametrize("form", GRADIENTS)
def test_forms_of_the_gradient(form):
    step = trlib.solve(H, GRADIENTS[form], np.float32(2)).step
    assert step.shape == np.shape(GRADIENTS[form])
    assert_allclose(step.ravel(), dense_solve(H, G, 2)[0], rtol=1e-12)


def test_smallest_problems():
    assert_allclose(trlib.solve(4, 2, 1).step, [-0.5])
    assert trlib.solve(np.zeros((0, 0)), [], 1).step.shape == (0,)
    assert_array_equal(trlib.solve(H, [0, 0, 0], 1).step, 0)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"hess": np.eye(2)}, ValueError, r"hess must have shape \(3, 3\).*\(2, 2\)"),
        ({"hess": G}, ValueError, "hess must have shape"),
        ({"hess": sparse.eye(4)}, ValueError, "hess must have shape"),
        ({"hess": aslinearoperator(np.eye(4))}, ValueError, "hess must have shape"),
        ({"hess": lambda v: v[:1]}, ValueError, "product with hess must be a vector of length 3"),
        ({"hess": lambda v: None}, TypeError, "product with hess .* not None"),
        ({"hess": lambda v: 1j * v}, TypeError, "product with hess .* not complex"),
        ({"hess": H * np.nan}, ValueError, "Hessian.*(NaN|finite)"),
        ({"hess": [[1, 2], [3]]}, TypeError, "hess must be an array"),
        ({"grad": H}, ValueError, r"grad must be a vector.*\(3, 3\)"),
        ({"grad": [1, np.nan, 0]}, ValueError, "grad must be finite, but entry 1 is nan"),
        ({"grad": 1j * G}, TypeError, "grad must hold real numbers"),
        ({"grad": "123"}, TypeError, "grad must hold real numbers"),
        ({"radius": 0}, ValueError, "radius must be positive"),
        ({"radius": np.nan}, ValueError, "radius must be positive"),
        ({"radius": [1, 2]}, ValueError, "radius must be a number"),
        ({"precond": np.eye(2)}, ValueError, "precond must have shape"),
        ({"precond": -np.eye(3)}, ValueError, "preconditioner"),
        ({"tol": -1}, ValueError, "tol=-1"),
        ({"max_iterations": 1.5}, ValueError, "max_iterations=1.5"),
        ({"tolerance": 1}, TypeError, "unknown option 'tolerance'"),
        ({"progress": 1}, TypeError, "progress must be callable"),
        ({"space": np.dot}, TypeError, "space must be"),
    ],
)
def test_bad_input_is_named(change, error, words):
    with pytest.raises(error, match=words):
        trlib.solve(**{"hess": H, "grad": G, "radius": 1} | change)


@pytest.mark.parametrize("name", ["hess", "precond", "progress"])
@pytest.mark.parametrize("error", [KeyError("mine"), KeyboardInterrupt()])
def test_an_exception_reaches_the_caller_and_the_next_solve_works(name, error):
    pending = [error]

    def fail_once(argument):
        if pending:
            raise pending.pop()
        return {"hess": H.dot, "precond": np.copy, "progress": lambda _: None}[name](argument)

    problem = trlib.Subproblem(**{"hess": H, "grad": G, name: fail_once})
    with pytest.raises(type(error)) as caught:
        problem.solve(2)
    assert caught.value is error
    assert_allclose(problem.solve(2).step, dense_solve(H, G, 2)[0])


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_signal_during_the_library_s_own_work_is_not_lost():
    diagonal = np.logspace(0, 12, 20_000)
    options = {"reorthogonalize": True, "max_iterations": 1000}
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.02)
                trlib.solve(diagonal.__mul__, np.ones_like(diagonal), 1e9, **options)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def test_re_solves_reuse_the_space():
    hess, grad = random_problem()
    given = grad.copy()
    problem = trlib.Subproblem(hess, given, tol=1e-11)
    given[:] = 0
    results = {radius: problem.solve(radius) for radius in (0.5, 0.1, 5)}
    for radius, result in results.items():
        assert_allclose(result.step, dense_solve(hess, grad, radius)[0], atol=1e-9)
    assert results[0.1].hess_products == 0
    assert results[5].hess_products == results[5].iterations - results[0.5].iterations > 0


def test_preconditioner_sets_the_norm():
    hess, grad = random_problem()
    weights = np.linspace(1, 9, len(grad))
    result = trlib.solve(hess, grad, 1, precond=sparse.diags(1 / weights), tol=1e-11)
    assert_allclose(result.step, dense_solve(hess, grad, 1, np.diag(weights))[0], atol=1e-9)
    assert result.precond_products > result.iterations


def test_equality():
    hess = H + 5 * np.eye(3)
    assert_allclose(trlib.solve(hess, G, 9).step, np.linalg.solve(hess, -G))
    step, multiplier = dense_solve(hess, G, 9, equality=True)
    result = trlib.solve(hess, G, 9, equality=True)
    assert_allclose([*result.step, result.multiplier], [*step, multiplier])


def test_global_search_solves_the_hard_case():
    problem = np.diag([-2, 1]), [0, 3], 2
    assert trlib.solve(*problem).objective == pytest.approx(-4)
    results = [trlib.solve(*problem, global_search=True, seed=seed) for seed in range(12)]
    for result in results:
        assert result.hard_case and result.objective == pytest.approx(-5.5)
    assert {round(result.step[0] / 3**0.5, 6) for result in results} == {-1, 1}


def test_ways_to_stop():
    problem = np.diag(np.logspace(0, 4, 200)), np.ones(200), 0.1
    full = trlib.solve(*problem)
    for name in ("tol", "boundary_tol", "abs_tol"):
        loose = trlib.solve(*problem, **{name: 1e-2})
        assert loose.converged and loose.iterations < full.iterations
        assert full.residual < loose.residual <= (1e-2 if name == "abs_tol" else 1e-2 * 200**0.5)
    limited = trlib.solve(*problem, max_iterations=3)
    assert (limited.status, limited.iterations) == (trlib.Status.ITERATION_LIMIT, 3)
    stopped = trlib.solve(*problem, progress=lambda state: state.iterations == 4)
    assert (stopped.status, stopped.iterations) == (trlib.Status.STOPPED, 4)
    assert trlib.solve(*problem, early_stop=True).status == trlib.Status.STOPPED_EARLY


def test_options_that_trade_products():
    problem = np.diag(np.logspace(0, 6, 40)), np.ones(40), 0.1
    plain = trlib.solve(*problem)
    assert trlib.solve(*problem, reorthogonalize=True).hess_products <= 40 < plain.hess_products
    frugal = trlib.solve(*problem, memory_budget=0)
    assert frugal.hess_products > plain.hess_products
    assert_allclose(frugal.step, plain.step, atol=1e-12)


def test_every_option_of_the_header_has_a_keyword():
    header = (Path(__file__).parents[3] / "include/trlib/trlib_ext.h").read_text()
    macros = re.findall(r"Option:[^#]*#define TRLIB_EXT_(\w+) (\d+)", header)
    keys = {name.lower(): int(key) for name, key in macros}
    assert keys.pop("dimension") == DIMENSION
    renamed = {"tol": "tolerance", "boundary_tol": "boundary_tolerance"}
    renamed |= {"abs_tol": "absolute_tolerance", "global_search": "global"}
    assert {renamed.get(name, name): key for name, key in OPTIONS.items()} == keys
    assert set(trlib.Options.__annotations__) == {*OPTIONS, "progress"}


@pytest.mark.parametrize("verify", [False, True])
def test_products_in_single_precision(verify):
    hess, grad = random_problem()
    single = hess.astype(np.float32)
    result = trlib.solve(lambda v: single @ v.astype(np.float32), grad, 1, tol=1e-5, verify=verify)
    assert result.converged
    assert_allclose(result.step, dense_solve(hess, grad, 1)[0], atol=1e-4)


def test_regularization():
    problem = trlib.Subproblem(H, G)
    with pytest.raises(ValueError, match="solve"):
        problem.regularize(5)
    problem.solve(1)
    assert_allclose(problem.regularize(5).step, np.linalg.solve(H + 5 * np.eye(3), -G))
    found = problem.find_regularization(5, 100, 101)
    assert_allclose(found.step, np.linalg.solve(H + found.multiplier * np.eye(3), -G))
    assert 100 <= found.multiplier / np.linalg.norm(found.step) <= 101


@pytest.mark.parametrize(
    "refused",
    [
        lambda problem: problem.solve(-1),
        lambda problem: problem.regularize(np.nan),
        lambda problem: problem.regularize(-100),
        lambda problem: problem.find_regularization(1, 3, 2),
    ],
)
def test_a_refused_call_keeps_the_last_solve(refused):
    problem = trlib.Subproblem(H, G)
    first = problem.solve(2)
    with pytest.raises(ValueError):
        refused(problem)
    again = problem.solve(2)
    assert again.hess_products == 0
    assert_allclose([first.step, again.step], [dense_solve(H, G, 2)[0]] * 2)


def test_a_callback_may_use_another_subproblem_but_not_its_own():
    nested = trlib.solve(H, G, 2, precond=lambda v: trlib.solve(np.eye(3), -v, 1e9).step)
    assert_allclose(nested.step, dense_solve(H, G, 2)[0])
    problem = trlib.Subproblem(lambda v: problem.solve(1).step, G)
    with pytest.raises(ValueError, match="busy"):
        problem.solve(1)


def test_threads():
    problems = [random_problem(seed=seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda problem: trlib.solve(*problem, 1), problems))
    for problem, result in zip(problems, results, strict=True):
        assert_allclose(result.step, dense_solve(*problem, 1)[0], atol=1e-7)


def test_a_subproblem_is_collected_and_never_copied():
    owner = []
    owner.append(trlib.Subproblem(lambda v, _=owner: v, G))
    with pytest.raises(TypeError, match="copied"):
        copy.deepcopy(owner[0])
    alive = weakref.ref(owner[0])
    del owner
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("name", ["max_iterations", "memory_budget", "seed"])
def test_a_bad_count_gets_its_cause(name):
    with pytest.raises(ValueError, match=f"{name}=-1: .*negative"):
        trlib.solve(H, G, 1, **{name: -1})
    with pytest.raises(ValueError, match=f"{name}=2.5: .*not a whole number"):
        trlib.solve(H, G, 1, **{name: 2.5})
