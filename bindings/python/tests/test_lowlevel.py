import ctypes
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import dense_solve, random_problem
from trlib import lowlevel as low
from trlib.lowlevel import CLA, CLR, CLS, CLT

DIAG, OFFDIAG, NEGLIN = [2, -1, 4, 5], [1, -1, 0.5], np.array([1, 2, 3, 4])
T = np.diag(DIAG) + np.diag(OFFDIAG, 1) + np.diag(OFFDIAG, -1)


def test_constants_match_the_headers():
    headers = (Path(__file__).parents[3] / "include/trlib").glob("*.h")
    text = "".join(header.read_text() for header in headers)
    macros = dict(re.findall(r"#define TRLIB_(\w+) (-?\d+)", text))
    for group in (CLA, low.CLC, CLR, CLS, CLT, low.EIR, low.LMR, low.TTR):
        for member in group:
            assert int(macros[f"{group.__name__}_{member.name}"]) == member


def test_reverse_communication():
    hess, grad = random_problem(8)
    itmax, init, dots = 20, CLS.INIT, ()
    iwork_size, fwork_size, h_pointer = low.krylov_memory_size(itmax)
    iwork, fwork = np.zeros(iwork_size, ctypes.c_long), np.zeros(fwork_size)
    low.krylov_prepare_memory(itmax, fwork)
    basis, g, p, status = [], grad, -grad, CLR.CONTINUE
    while status == CLR.CONTINUE:
        request = low.krylov_min(init, 2, itmax, iwork, fwork, *dots, tol_rel_b=1e-10)
        if request.action == CLA.UPDATE_GRAD:
            assert (request.ityp, request.iter) == (CLT.CG, len(basis))
            basis.append(request.flt2 * g)
            g = g + request.flt1 * hess @ p
        elif request.action == CLA.UPDATE_DIR:
            p = request.flt1 * g + request.flt2 * p
        init, status, dots = 0, request.status, (g @ g, g @ g, p @ hess @ p)
    step, multiplier = dense_solve(hess, grad, 2)
    assert status == CLR.CONV_BOUND
    assert_allclose(fwork[h_pointer:][: len(basis)] @ basis, step, atol=1e-8)
    assert_allclose([fwork[7], fwork[low.krylov_gt(itmax)]], [multiplier, -np.linalg.norm(grad)])


def test_a_workspace_that_would_be_overrun_is_refused():
    iwork, fwork = np.zeros(100, ctypes.c_long), np.zeros(1000)
    with pytest.raises(ValueError, match="fwork must have 1083 entries"):
        low.krylov_min(CLS.INIT, 1, 50, iwork, fwork)
    with pytest.raises(TypeError, match="iwork must be"):
        low.krylov_min(CLS.INIT, 1, 5, iwork.astype(np.int16), fwork)
    with pytest.raises(TypeError, match="fwork must be"):
        low.krylov_min(CLS.INIT, 1, 5, iwork, fwork[::-1])
    with pytest.raises(ValueError, match="itmax"):
        low.krylov_memory_size(-1)
    with pytest.raises(ValueError, match="offdiag must be a vector of length 3"):
        low.leftmost(DIAG, [1])
    with pytest.raises(ValueError, match="irblk"):
        low.leftmost(DIAG, OFFDIAG, irblk=[0, 9])


@pytest.mark.parametrize("hint", [None, 100])
def test_tri_factor_min(hint):
    step, multiplier = dense_solve(T, -NEGLIN, 1)
    status, sol, lam, obj = low.tri_factor_min(DIAG, OFFDIAG, NEGLIN, 1, lam=hint)
    assert status == low.TTR.CONV_BOUND
    assert_allclose([*sol, lam, obj], [*step, multiplier, step @ (T @ step / 2 - NEGLIN)])


def test_tri_factor_min_with_blocks_or_equality():
    status, _, lam, obj = low.tri_factor_min([1, -2], [0], [3, 0], 2)
    assert (status, lam, obj) == (low.TTR.HARD, pytest.approx(2), pytest.approx(-5.5))
    assert low.tri_factor_min([2], [], [1], 1, equality=True)[2] == pytest.approx(-1)


def test_an_array_of_no_dimensions_is_a_number():
    assert low.quadratic_zero(np.array(6.0), np.array(-5.0)) == (2, 2, 3)


def test_regularization():
    status, sol, norm = low.tri_factor_regularized_umin(DIAG, OFFDIAG, NEGLIN, 3)
    assert status == low.TTR.CONV_INTERIOR and norm == pytest.approx(np.linalg.norm(sol))
    assert_allclose(T @ sol + 3 * sol, NEGLIN)
    assert low.tri_factor_regularized_umin(DIAG, OFFDIAG, NEGLIN, 0)[0] == low.TTR.FAIL_FACTOR
    status, sol, lam, norm = low.tri_factor_get_regularization(DIAG, OFFDIAG, NEGLIN, 3, 10, 9, 11)
    assert status == low.TTR.CONV_INTERIOR and 9 <= lam / norm <= 11
    assert_allclose(T @ sol + lam * sol, NEGLIN)
    status, regdiag = low.tri_factor_regularize_posdef(DIAG, OFFDIAG)
    assert status == 0 and np.linalg.eigvalsh(T + np.diag(regdiag))[0] > 0


def test_eigenpairs_and_roots():
    values, vectors = np.linalg.eigh(T)
    assert low.leftmost_irreducible(DIAG, OFFDIAG) == (low.LMR.CONV, pytest.approx(values[0]))
    status, index, each = low.leftmost([7, *DIAG], [0, *OFFDIAG])
    assert (status, index, list(each)) == (low.LMR.CONV, 1, pytest.approx([7, values[0]]))
    status, eig = low.eigen_inverse(DIAG, OFFDIAG, values[0])
    assert status == low.EIR.CONV and abs(eig @ vectors[:, 0]) == pytest.approx(1)
    assert low.quadratic_zero(6, -5) == (2, 2, 3)


WORK = np.zeros(100, ctypes.c_long), np.zeros(1000)


@pytest.mark.parametrize("bad", [np.inf, np.nan, 2.5, 2**70, "many"])
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("itmax", low.krylov_memory_size),
        ("itmax", low.krylov_gt),
        ("itmax", lambda x: low.krylov_prepare_memory(x, WORK[1])),
        ("init", lambda x: low.krylov_min(x, 1, 5, *WORK)),
        ("itmax_lanczos", lambda x: low.krylov_min(1, 1, 5, *WORK, itmax_lanczos=x)),
        ("itmax", lambda x: low.leftmost(DIAG, OFFDIAG, itmax=x)),
        ("itmax", lambda x: low.eigen_inverse(DIAG, OFFDIAG, 1, itmax=x)),
    ],
)
def test_a_bad_integer_is_named(name, call, bad):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        call(bad)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("radius", lambda x: low.krylov_min(1, x, 5, *WORK)),
        ("radius", lambda x: low.tri_factor_min(DIAG, OFFDIAG, NEGLIN, x)),
        ("lam", lambda x: low.tri_factor_regularized_umin(DIAG, OFFDIAG, NEGLIN, x)),
        ("sigma", lambda x: low.tri_factor_get_regularization(DIAG, OFFDIAG, NEGLIN, 3, x, 1, 2)),
        ("tol_away", lambda x: low.tri_factor_regularize_posdef(DIAG, OFFDIAG, x)),
        ("tol_abs", lambda x: low.leftmost_irreducible(DIAG, OFFDIAG, tol_abs=x)),
        ("c_lin", lambda x: low.quadratic_zero(1, x)),
    ],
)
def test_a_bad_number_is_named(name, call):
    with pytest.raises(TypeError, match=f"^{name} must"):
        call("one")
