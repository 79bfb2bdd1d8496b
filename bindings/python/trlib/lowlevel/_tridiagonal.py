"""The functions on a symmetric tridiagonal matrix T, given by `diag` and `offdiag`."""

from ctypes import c_double, c_long
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import finite_vector
from .._types import Array
from ._call import INTEGER, LOG, NO_LOG, bind, integers, reals
from ._constants import EIR, LMR, TTR

EPS = 2.0**-52
_memory_size = bind("tri_factor_memory_size", "i")
TRI_FACTOR_MIN = bind("tri_factor_min", f"ipppp fiffii pppp ppp ppp ppp pppp i {LOG} ppp")
_umin = bind("tri_factor_regularized_umin", f"ippp f ppp i {LOG} pp")
_get_regularization = bind("tri_factor_get_regularization", f"ipppp fff ppp i {LOG} pp")
_posdef = bind("tri_factor_regularize_posdef", "ipp ff p")
_leftmost = bind("leftmost", f"ippp ifif {LOG} pp")
LEFTMOST_IRREDUCIBLE = bind("leftmost_irreducible", f"ipp ifif {LOG} pp")
_eigen_inverse = bind("eigen_inverse", f"ipp fif pppp {LOG} ppp")
_quadratic_zero = bind("quadratic_zero", "fff iisp pp")


def tri_factor_min(
    diag: ArrayLike,
    offdiag: ArrayLike,
    neglin: ArrayLike,
    radius: float,
    *,
    irblk: ArrayLike | None = None,
    equality: bool = False,
    lam: float | None = None,
) -> tuple[TTR, Array, float, float]:
    """Minimises ½ hᵀTh − neglinᵀh over ‖h‖ ≤ radius. Returns the status, `sol`, `lam` and `obj`.

    `lam` is a hint. `irblk` is by default found from the zeros in `offdiag`.
    """
    n, d, e = _matrix(diag, offdiag)
    blocks, rhs = _blocks(irblk, e), finite_vector(neglin, "neglin", n)
    radius, hint = reals(radius=radius, lam=lam or 0)
    lam0, multiplier, obj = c_double(hint), c_double(hint), c_double()
    sol, (sol0, eigenvalues, d0, l0, d1, l1) = np.zeros(n), np.zeros((6, n))
    status = TRI_FACTOR_MIN(
        *(len(blocks) - 1, blocks, d, e, rhs, radius, 100, EPS, EPS, 0, bool(equality)),
        *(c_long(lam is not None), lam0, c_long(lam is not None), multiplier),
        *(c_long(), c_long(), eigenvalues, c_long(), d0, l0, c_long(), d1, l1),
        *(sol0, sol, *scratch(n), *NO_LOG, obj, c_long(), c_long()),
    )
    return TTR(status), sol, multiplier.value, obj.value


def tri_factor_regularized_umin(
    diag: ArrayLike, offdiag: ArrayLike, neglin: ArrayLike, lam: float
) -> tuple[TTR, Array, float]:
    """Solves (T + lam·I)h = neglin. Returns the status, `sol` and `norm_sol`."""
    n, d, e = _matrix(diag, offdiag)
    rhs, sol, norm = finite_vector(neglin, "neglin", n), np.zeros(n), c_double()
    status = _umin(n, d, e, rhs, *reals(lam=lam), sol, *scratch(n), *NO_LOG, norm, c_long())
    return TTR(status), sol, norm.value


def tri_factor_get_regularization(
    diag: ArrayLike,
    offdiag: ArrayLike,
    neglin: ArrayLike,
    lam: float,
    sigma: float,
    sigma_l: float,
    sigma_u: float,
) -> tuple[TTR, Array, float, float]:
    """Finds lam with sigma_l ≤ lam/‖h‖ ≤ sigma_u. Returns the status, `sol`, `lam`, `norm_sol`."""
    n, d, e = _matrix(diag, offdiag)
    rhs, sol = finite_vector(neglin, "neglin", n), np.zeros(n)
    shift, norm = c_double(*reals(lam=lam)), c_double()
    window = reals(sigma=sigma, sigma_l=sigma_l, sigma_u=sigma_u)
    status = _get_regularization(
        n, d, e, rhs, shift, *window, sol, *scratch(n), *NO_LOG, norm, c_long()
    )
    return TTR(status), sol, shift.value, norm.value


def tri_factor_regularize_posdef(
    diag: ArrayLike, offdiag: ArrayLike, tol_away: float = 1e-12, security_step: float = 10.0
) -> tuple[int, Array]:
    """Finds a diagonal that makes T positive definite. Returns the status and `regdiag`."""
    n, d, e = _matrix(diag, offdiag)
    regdiag = np.zeros(n)
    return _posdef(
        n, d, e, *reals(tol_away=tol_away, security_step=security_step), regdiag
    ), regdiag


def leftmost(
    diag: ArrayLike,
    offdiag: ArrayLike,
    *,
    irblk: ArrayLike | None = None,
    itmax: int = 100,
    tol_abs: float = EPS,
) -> tuple[LMR, int, Array]:
    """Finds each block's smallest eigenvalue. Returns the status, `ileftmost` and `leftmost`."""
    _, d, e = _matrix(diag, offdiag)
    blocks = _blocks(irblk, e)
    values, index = np.zeros(len(blocks) - 1), c_long()
    limits = _limits(itmax, tol_abs)
    status = _leftmost(len(values), blocks, d, e, 0, 0.0, *limits, *NO_LOG, index, values)
    return LMR(status), index.value, values


def leftmost_irreducible(
    diag: ArrayLike,
    offdiag: ArrayLike,
    *,
    leftmost_minor: float | None = None,
    itmax: int = 100,
    tol_abs: float = EPS,
) -> tuple[LMR, float]:
    """Finds the smallest eigenvalue. Returns the status and `leftmost`."""
    hint = leftmost_minor is not None, *reals(leftmost_minor=leftmost_minor or 0.0)
    value = c_double()
    status = LEFTMOST_IRREDUCIBLE(
        *_matrix(diag, offdiag), *hint, *_limits(itmax, tol_abs), *NO_LOG, value, c_long()
    )
    return LMR(status), value.value


def eigen_inverse(
    diag: ArrayLike, offdiag: ArrayLike, lam_init: float, *, itmax: int = 10, tol_abs: float = 1e-8
) -> tuple[EIR, Array]:
    """Finds a unit eigenvector for the eigenvalue `lam_init`. Returns the status and `eig`."""
    n, d, e = _matrix(diag, offdiag)
    eig, unused = np.zeros(n), (c_double(), c_double(), c_long())
    status = _eigen_inverse(
        *(n, d, e, *reals(lam_init=lam_init), *_limits(itmax, tol_abs)),
        *(None, *np.zeros((2, n)), eig, *NO_LOG, *unused),
    )
    return EIR(status), eig


def quadratic_zero(c_abs: float, c_lin: float) -> tuple[int, float, float]:
    """Solves t² + c_lin·t + c_abs = 0. Returns the number of roots, `t1` and `t2`."""
    t1, t2 = c_double(), c_double()
    count = _quadratic_zero(*reals(c_abs=c_abs, c_lin=c_lin), EPS, 0, 0, b"", None, t1, t2)
    return count, t1.value, t2.value


def _matrix(diag: ArrayLike, offdiag: ArrayLike) -> tuple[int, Array, Array]:
    d = finite_vector(diag, "diag")
    if d.size == 0:
        raise ValueError("diag must not be empty")
    return d.size, d, finite_vector(offdiag, "offdiag", d.size - 1)


def _limits(itmax: int, tol_abs: float) -> list[float]:
    return [*integers(itmax=itmax), *reals(tol_abs=tol_abs)]


def _blocks(irblk: ArrayLike | None, offdiag: Array) -> NDArray[Any]:
    n = offdiag.size + 1
    if irblk is None:
        return np.array([0, *(np.flatnonzero(offdiag == 0) + 1), n], INTEGER)
    return block_starts(irblk, n)


def block_starts(irblk: ArrayLike, n: int) -> NDArray[Any]:
    starts = finite_vector(irblk, "irblk")
    rising = starts.size > 1 and (np.diff(starts) > 0).all() and not (starts % 1).any()
    if not (rising and starts[0] == 0 and starts[-1] == n):
        raise ValueError(f"irblk must be whole numbers that rise from 0 to {n}")
    return starts.astype(INTEGER)


def scratch(n: int) -> tuple[None, Array, int]:
    """`ones`, `fwork` and `refine`."""
    return None, np.empty(_memory_size(n)), 1
