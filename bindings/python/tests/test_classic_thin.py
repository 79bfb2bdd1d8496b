"""The thin calls of trlib 0.4's Python module."""

import array
import ctypes
import inspect
import os
import subprocess
import sys

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose
from reference import dense_solve, random_problem
from trlib._classic import thin

EPS = 2.0**-52
DIAG, OFFDIAG, NEGLIN = np.array([2.0, -1, 4, 5]), np.array([1, -1, 0.5]), np.arange(1.0, 5)
T = np.diag(DIAG) + np.diag(OFFDIAG, 1) + np.diag(OFFDIAG, -1)

SIGNATURES = {
    "Callback": "hvfcn",
    "krylov_memory_size": "itmax",
    "krylov_prepare_memory": "itmax, fwork",
    "krylov_timing_size": "",
    "krylov_min": """init, radius, g_dot_g, v_dot_g, p_dot_Hp, iwork, fwork, equality=False,
        itmax=500, itmax_lanczos=100, ctl_invariant=0, convexify=1, earlyterm=1, tol_rel_i=-2,
        tol_abs_i=0, tol_rel_b=-3, tol_abs_b=0, zero=EPS, obj_lo=-1e20, verbose=0, refine=True,
        timing=None, prefix=''""",
    "leftmost_irreducible": """diag, offdiag, warm, leftmost_minor, itmax=500, tol_abs=EPS**0.75,
        verbose=0, timing=None, prefix=''""",
    "tri_min": """irblk, diag, offdiag, neglin, radius, itmax=500, tol_rel=EPS,
        tol_newton_tiny=0.01 * EPS**0.5, pos_def=False, equality=False, warm0=False, lam0=0,
        warm=False, lam=0, warm_leftmost=False, ileftmost=0, leftmost=None, warm_fac0=False,
        diag_fac0=None, offdiag_fac0=None, warm_fac=False, diag_fac=None, offdiag_fac=None,
        sol0=None, sol=None, fwork=None, refine=True, verbose=0, timing=None, prefix=''""",
    "trlib_solve": """hess, grad, radius, invM=trlib._classic.solve._identity, TR=None,
        reentry=False, verbose=0, ctl_invariant=0, convexify=1, earlyterm=1, tol_rel_i=-2,
        tol_abs_i=0, tol_rel_b=-3, tol_abs_b=0""",
    "umin": """obj, grad, hessvec, x, tol=1e-5, eta1=1e-2, eta2=0.95, gamma1=0.5, gamma2=2,
        itmax=-1, verbose=1""",
}


def longs(*values):
    return np.array(values, ctypes.c_long)


@pytest.mark.parametrize("name", SIGNATURES)
def test_names_order_and_defaults_are_those_of_trlib_0_4(name):
    ours, theirs = (
        [(each.name, each.kind, each.default) for each in inspect.signature(f).parameters.values()]
        for f in (getattr(trlib, name), eval(f"(lambda {SIGNATURES[name]}: 0)"))
    )
    assert ours == theirs and name in trlib.__all__


def test_sizes_and_callback():
    assert trlib.krylov_memory_size(10) == (27, 243, 59)
    fwork = np.full(243, 7.0)
    assert trlib.krylov_prepare_memory(10, fwork) == 0
    assert (fwork[37], fwork[133]) == (0, 1)  # `gt` and `ones`
    assert trlib.krylov_timing_size() == 0
    assert trlib.Callback(len).hvfcn is len


@pytest.mark.parametrize("make", [np.zeros, lambda size, code: array.array(code, [0] * size)])
def test_a_loop_around_krylov_min(make):
    hess, grad = random_problem(8)
    iwork_size, fwork_size, h_pointer = trlib.krylov_memory_size(500)
    iwork, fwork = make(iwork_size, "l"), make(fwork_size, "d")
    trlib.krylov_prepare_memory(500, fwork)
    basis, g, p, init, ret = [], grad, -grad, 1, 10
    while ret == 10:
        ret, action, column, ityp, flt1, flt2, _ = trlib.krylov_min(
            init, 2, g @ g, g @ g, p @ hess @ p, iwork, fwork, tol_rel_b=1e-10
        )
        if action == 4:
            assert (ityp, column) == (1, len(basis))
            basis.append(flt2 * g)
            g = g + flt1 * hess @ p
        elif action == 5:
            p = flt1 * g + flt2 * p
        init = 0
    step, multiplier = dense_solve(hess, grad, 2)
    # CG has filled the whole space, for which the status is 5.
    assert type(ret) is int and ret == 5 and fwork[7] == pytest.approx(multiplier)
    assert_allclose(np.dot(fwork[h_pointer:][: len(basis)], basis), step, atol=1e-8)
    timing = longs()
    result = trlib.krylov_min(1, 2, 0, 0, 0, iwork, fwork, timing=timing)
    assert result[:2] == (10, 1) and len(result) == 8 and result[7] is timing


@pytest.mark.parametrize("timing", [None, longs(0)])
@pytest.mark.parametrize("warm", [0, 1])
def test_leftmost_irreducible(timing, warm):
    minor = np.linalg.eigvalsh(T[:3, :3])[0]
    ret, value, iterations = trlib.leftmost_irreducible(DIAG, OFFDIAG, warm, minor, timing=timing)
    assert ret == 0 and value == pytest.approx(np.linalg.eigvalsh(T)[0], 1e-14) and iterations > 0


def test_tri_min_returns_arrays_that_were_not_given():
    step, multiplier = dense_solve(T, -NEGLIN, 1)
    result = trlib.tri_min(longs(0, 4), DIAG, OFFDIAG, NEGLIN, 1)
    ret, obj, sol, warm0, lam0, warm, lam, warm_leftmost, ileftmost, leftmost = result
    assert (ret, ileftmost, leftmost.shape) == (0, 0, (1,))
    assert warm0 is True and warm is True and type(warm_leftmost) is bool
    objective = step @ (T @ step / 2 - NEGLIN)
    assert_allclose([*sol, lam0, lam, obj], [*step, multiplier, multiplier, objective])


def test_tri_min_writes_in_place_and_no_further():
    sizes = {"leftmost": 2, "diag_fac0": 1, "offdiag_fac0": 0, "diag_fac": 2, "offdiag_fac": 1}
    sizes |= {"sol0": 1, "sol": 2, "fwork": 8}
    padded = {name: np.full(size + 9, 77.0) for name, size in sizes.items()}
    given = {name: padded[name][:size] for name, size in sizes.items()}
    problem = longs(0, 1, 2), np.array([1.0, -2]), np.zeros(2), np.array([3.0, 0]), 2
    for constant in problem[:4]:
        constant.flags.writeable = False
    ret, obj, sol, _, lam0, _, lam, *blocks = trlib.tri_min(*problem, **given)
    assert ret == 2 and blocks[:2] == [True, 1]
    assert sol is given["sol"] and blocks[2] is given["leftmost"]
    assert_allclose([obj, lam0, lam, *abs(sol), *blocks[2]], [-5.5, 0.5, 2, 1, 3**0.5, 1, -2])
    assert_allclose([*given["sol0"], *given["diag_fac0"], given["diag_fac"][0]], [2, 1.5, 3])
    assert all((padded[name][size:] == 77).all() for name, size in sizes.items())


def test_equality_and_statuses_come_through():
    result = trlib.tri_min(longs(0, 1), np.array([2.0]), np.zeros(0), np.ones(1), 1, equality=True)
    assert result[6] == pytest.approx(-1)
    assert trlib.tri_min(longs(0, 4), DIAG * np.nan, OFFDIAG, NEGLIN, 1)[0] == -2


def least_arguments(name):
    """Valid, with each array as short as it may be."""
    workspaces = {"iwork": np.zeros(22, ctypes.c_long), "fwork": np.zeros(138), "itmax": 5}
    matrix = {"diag": DIAG, "offdiag": OFFDIAG}
    outputs = {"leftmost": 2, "diag_fac0": 3, "offdiag_fac0": 2, "diag_fac": 4, "offdiag_fac": 3}
    outputs |= {"sol0": 3, "sol": 4, "fwork": 16}
    return {
        "krylov_prepare_memory": {"itmax": 5, "fwork": np.zeros(138)},
        "krylov_min": dict(workspaces, init=1, radius=1, g_dot_g=0, v_dot_g=0, p_dot_Hp=0),
        "leftmost_irreducible": dict(matrix, warm=0, leftmost_minor=0),
        "tri_min": dict(matrix, irblk=longs(0, 3, 4), neglin=NEGLIN, radius=1)
        | {key: np.zeros(size) for key, size in outputs.items()},
    }[name]


@pytest.fixture
def forbid_c(monkeypatch):
    def forbid():
        for name in ("KRYLOV_MIN", "TRI_FACTOR_MIN", "LEFTMOST_IRREDUCIBLE"):
            monkeypatch.setattr(thin, name, lambda *_: pytest.fail("reached the library"))

    return forbid


@pytest.mark.parametrize(
    "name", ["krylov_prepare_memory", "krylov_min", "leftmost_irreducible", "tri_min"]
)
def test_bad_arrays_never_reach_the_library(name, forbid_c):
    function, good = getattr(trlib, name), least_arguments(name)
    function(**good)
    forbid_c()
    for key, value in good.items():
        if not isinstance(value, np.ndarray):
            continue
        sets_the_size = key == "irblk" or (name, key) == ("leftmost_irreducible", "diag")
        faults = [
            (value.tolist(), TypeError, "of type list"),
            (value.astype(np.float32), TypeError, "holds float32"),
            (value.astype(value.dtype.newbyteorder()), TypeError, "holds [<>]"),
            (np.repeat(value, 2)[::2], TypeError, "strided"),
            (np.frombuffer(bytearray(value.nbytes + 1), value.dtype, -1, 1), TypeError, "misal"),
            (value[None], ValueError, "one dimension"),
            (value[: 0 if sets_the_size else -1], ValueError, "entries, but has"),
        ]
        if key not in ("irblk", "diag", "offdiag", "neglin"):
            faults.append((np.frombuffer(value.tobytes(), value.dtype), TypeError, "read-only"))
        for bad, error, words in faults:
            with pytest.raises(error, match=f"^{key} must .*{words}"):
                function(**good | {key: bad})


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("tri_min", "irblk", longs(1, 4)),
        ("tri_min", "irblk", longs(0, 9, 4)),
        ("tri_min", "irblk", longs(0, -4)),
        ("tri_min", "timing", np.zeros(30)),
        ("tri_min", "radius", None),
        ("krylov_min", "itmax", 2**64 + 5),
        ("krylov_min", "itmax", -1),
        ("krylov_min", "init", 1.5),
        ("krylov_min", "prefix", 5),
    ],
)
def test_other_bad_arguments_are_named(name, key, value, forbid_c):
    forbid_c()
    with pytest.raises((TypeError, ValueError), match=f"^{key} "):
        getattr(trlib, name)(**least_arguments(name) | {key: value})


@pytest.mark.skipif(sys.platform == "win32", reason="C's stdout is not flushed there")
def test_the_log_goes_to_stdout_in_order():
    program = """if True:
        import numpy as np, trlib
        print("before")
        trlib.leftmost_irreducible(np.ones(2), np.ones(1), 0, 0, verbose=1, prefix="%s>")
        print("after")
    """
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    lines = subprocess.check_output([sys.executable, "-c", program], env=buffered).splitlines()
    assert (lines[0], lines[1][:3], lines[-1]) == (b"before", b"%s>", b"after")
