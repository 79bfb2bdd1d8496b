"""The calls that wrap one C function each. They use the caller's arrays in place."""

from collections.abc import Callable
from contextlib import suppress
from ctypes import c_double, c_long
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import lowlevel
from .._library import flush_log
from .._types import Array
from ..lowlevel._call import INTEGER, REAL, bind, check_array, integers, reals
from ..lowlevel._krylov import KRYLOV_MIN
from ..lowlevel._tridiagonal import (
    EPS,
    LEFTMOST_IRREDUCIBLE,
    TRI_FACTOR_MIN,
    block_starts,
    scratch,
)

Integers = NDArray[np.signedinteger[Any]]

_KRYLOV_TIMING, _TRI_TIMING, _LEFTMOST_TIMING = (
    bind(f"{name}_timing_size", "")() for name in ("krylov", "tri", "leftmost")
)


class Callback:
    """Holds a function for Hessian products, as `hvfcn`."""

    def __init__(self, hvfcn: Callable[..., Any]) -> None:
        self.hvfcn = hvfcn


def krylov_memory_size(itmax: int) -> tuple[int, int, int]:
    """Returns the lengths of `iwork` and `fwork`, and the index in `fwork` at which h starts."""
    return lowlevel.krylov_memory_size(itmax)


def krylov_prepare_memory(itmax: int, fwork: Array) -> int:
    """Fills `fwork` as trlib 0.4 needs it, and returns 0."""
    lowlevel.krylov_prepare_memory(itmax, _view("fwork", fwork, REAL, 0))
    return 0


def krylov_timing_size() -> int:
    """Returns the length of `timing` for `krylov_min`: 0 unless the library measures time."""
    return _KRYLOV_TIMING


def krylov_min(
    init: int,
    radius: float,
    g_dot_g: float,
    v_dot_g: float,
    p_dot_Hp: float,
    iwork: Integers,
    fwork: Array,
    equality: bool = False,
    itmax: int = 500,
    itmax_lanczos: int = 100,
    ctl_invariant: int = 0,
    convexify: int = 1,
    earlyterm: int = 1,
    tol_rel_i: float = -2.0,
    tol_abs_i: float = 0.0,
    tol_rel_b: float = -3.0,
    tol_abs_b: float = 0.0,
    zero: float = EPS,
    obj_lo: float = -1e20,
    verbose: int = 0,
    refine: bool = True,
    timing: Integers | None = None,
    prefix: str | bytes = "",
) -> tuple[Any, ...]:
    """One call of `trlib_krylov_min`, on workspaces that are sized for `itmax`.

    Returns `ret, action, iter, ityp, flt1, flt2, flt3`, and then `timing` if it was given.
    """
    iwork_size, fwork_size, _ = krylov_memory_size(itmax)
    outputs = c_long(), c_long(), c_long(), c_double(), c_double(), c_double()
    with flush_log(verbose):
        ret = KRYLOV_MIN(
            *integers(init=init),
            *reals(radius=radius),
            *integers(equality=bool(equality), itmax=itmax, itmax_lanczos=itmax_lanczos),
            *reals(tol_rel_i=tol_rel_i, tol_abs_i=tol_abs_i),
            *reals(tol_rel_b=tol_rel_b, tol_abs_b=tol_abs_b, zero=zero, obj_lo=obj_lo),
            *integers(ctl_invariant=ctl_invariant, convexify=convexify, earlyterm=earlyterm),
            *reals(g_dot_g=g_dot_g, v_dot_g=v_dot_g, p_dot_Hp=p_dot_Hp),
            _view("iwork", iwork, INTEGER, iwork_size),
            _view("fwork", fwork, REAL, fwork_size),
            bool(refine),
            *_log(verbose, prefix, timing, _KRYLOV_TIMING),
            *outputs,
        )
    result = ret, *(output.value for output in outputs)
    return result if timing is None else (*result, timing)


def leftmost_irreducible(
    diag: Array,
    offdiag: Array,
    warm: int,
    leftmost_minor: float,
    itmax: int = 500,
    tol_abs: float = EPS**0.75,
    verbose: int = 0,
    timing: Integers | None = None,
    prefix: str | bytes = "",
) -> tuple[int, float, int]:
    """Finds a tridiagonal matrix's smallest eigenvalue. Returns `ret, leftmost, iterations`."""
    diag = _view("diag", diag, REAL, 1, written=False)
    value, iterations = c_double(), c_long()
    with flush_log(verbose):
        ret = LEFTMOST_IRREDUCIBLE(
            *(diag.size, diag, _view("offdiag", offdiag, REAL, diag.size - 1, written=False)),
            *(*integers(warm=warm), *reals(leftmost_minor=leftmost_minor)),
            *(*integers(itmax=itmax), *reals(tol_abs=tol_abs)),
            *(*_log(verbose, prefix, timing, _LEFTMOST_TIMING), value, iterations),
        )
    return ret, value.value, iterations.value


def tri_min(
    irblk: Integers,
    diag: Array,
    offdiag: Array,
    neglin: Array,
    radius: float,
    itmax: int = 500,
    tol_rel: float = EPS,
    tol_newton_tiny: float = 0.01 * EPS**0.5,
    pos_def: bool = False,
    equality: bool = False,
    warm0: bool = False,
    lam0: float = 0.0,
    warm: bool = False,
    lam: float = 0.0,
    warm_leftmost: bool = False,
    ileftmost: int = 0,
    leftmost: Array | None = None,
    warm_fac0: bool = False,
    diag_fac0: Array | None = None,
    offdiag_fac0: Array | None = None,
    warm_fac: bool = False,
    diag_fac: Array | None = None,
    offdiag_fac: Array | None = None,
    sol0: Array | None = None,
    sol: Array | None = None,
    fwork: Array | None = None,
    refine: bool = True,
    verbose: int = 0,
    timing: Integers | None = None,
    prefix: str | bytes = "",
) -> tuple[int, float, Array, bool, float, bool, float, bool, int, Array]:
    """One call of `trlib_tri_factor_min`. Arrays that are given are written in place.

    Returns `ret, obj, sol, warm0, lam0, warm, lam, warm_leftmost, ileftmost, leftmost`.
    """
    irblk = _view("irblk", irblk, INTEGER, 2, written=False)
    irblk = block_starts(irblk, int(irblk[-1]))
    blocks, n0, n = irblk.size - 1, int(irblk[1]), int(irblk[-1])
    problem = (
        _view("diag", diag, REAL, n, written=False),
        _view("offdiag", offdiag, REAL, n - 1, written=False),
        _view("neglin", neglin, REAL, n, written=False),
    )
    if fwork is not None:
        # trlib 0.4 gets by with 4n entries, so the scratch that the library sees is our own.
        _view("fwork", fwork, REAL, 4 * n)
    sol = np.zeros(n) if sol is None else sol
    leftmost = np.zeros(blocks) if leftmost is None else leftmost
    known0, known, known_leftmost = (c_long(bool(flag)) for flag in (warm0, warm, warm_leftmost))
    shift0, shift = map(c_double, reals(lam0=lam0, lam=lam))
    block, obj = c_long(*integers(ileftmost=ileftmost)), c_double()
    with flush_log(verbose):
        ret = TRI_FACTOR_MIN(
            *(blocks, irblk, *problem, *reals(radius=radius), *integers(itmax=itmax)),
            *reals(tol_rel=tol_rel, tol_newton_tiny=tol_newton_tiny),
            *(bool(pos_def), bool(equality), known0, shift0, known, shift, known_leftmost, block),
            _output("leftmost", leftmost, blocks),
            c_long(bool(warm_fac0)),
            *(_output("diag_fac0", diag_fac0, n0), _output("offdiag_fac0", offdiag_fac0, n0 - 1)),
            c_long(bool(warm_fac)),
            *(_output("diag_fac", diag_fac, n), _output("offdiag_fac", offdiag_fac, n - 1)),
            *(_output("sol0", sol0, n0), _output("sol", sol, n), *scratch(n)),
            *(*_log(verbose, prefix, timing, _TRI_TIMING), obj, c_long(), c_long()),
        )
    hints = bool(known0), shift0.value, bool(known), shift.value, bool(known_leftmost), block.value
    return ret, obj.value, sol, *hints, leftmost


def _view(
    name: str, value: Any, dtype: np.dtype[Any], size: int, *, written: bool = True
) -> NDArray[Any]:
    """Any buffer will do, such as an `array.array`, as it does for trlib 0.4."""
    if not isinstance(value, np.ndarray):
        with suppress(TypeError):
            value = np.asarray(memoryview(value))
    check_array(name, value, dtype, size, written=written)
    if value.ndim != 1:
        raise ValueError(f"{name} must have one dimension, but has shape {value.shape}")
    return np.asarray(value)


def _output(name: str, value: Array | None, size: int) -> Array:
    return np.zeros(size) if value is None else _view(name, value, REAL, size)


def _log(verbose: int, prefix: object, timing: Integers | None, slots: int) -> tuple[object, ...]:
    """`verbose`, `unicode`, `prefix`, `fout` and `timing`."""
    if not isinstance(prefix, str | bytes):
        raise TypeError(f"prefix must be a string, not {prefix!r}")
    text = prefix.encode() if isinstance(prefix, str) else prefix
    clock = None if timing is None else _view("timing", timing, INTEGER, slots)
    return *integers(verbose=verbose), 0, text, None, clock
