"""The reverse-communication solver and its workspaces."""

from ctypes import c_double, c_long
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Array
from ._call import INTEGER, LOG, REAL, bind, check_array, integers, reals
from ._constants import CLA, CLC, CLR

_memory_size = bind("krylov_memory_size", "ippp")
_prepare_memory = bind("krylov_prepare_memory", "ip")
_gt = bind("krylov_gt", "ip")
KRYLOV_MIN = bind("krylov_min", f"ifiii ffffff iii fff pp i {LOG} pppppp")


class Request(NamedTuple):
    """The outputs of `krylov_min`."""

    status: CLR
    action: CLA
    iter: int
    ityp: int
    flt1: float
    flt2: float
    flt3: float


def krylov_memory_size(itmax: int) -> tuple[int, int, int]:
    """Returns the lengths of `iwork` and `fwork`, and the index in `fwork` at which h starts."""
    iwork, fwork, h = c_long(), c_long(), c_long()
    _check_itmax(itmax, _memory_size(*integers(itmax=itmax), iwork, fwork, h))
    return iwork.value, fwork.value, h.value


def krylov_gt(itmax: int) -> int:
    """Returns the index in `fwork` of the negated gradient of the tridiagonal problem."""
    index = c_long()
    _check_itmax(itmax, _gt(*integers(itmax=itmax), index))
    return index.value


def krylov_prepare_memory(itmax: int, fwork: Array) -> None:
    """Fills `fwork` as trlib 0.4 needs it. This library does not need it."""
    check_array("fwork", fwork, REAL, krylov_memory_size(itmax)[1])
    _prepare_memory(*integers(itmax=itmax), fwork)


def krylov_min(
    init: int,
    radius: float,
    itmax: int,
    iwork: NDArray[np.signedinteger[Any]],
    fwork: Array,
    g_dot_g: float = 0.0,
    v_dot_g: float = 0.0,
    p_dot_Hp: float = 0.0,
    *,
    equality: bool = False,
    itmax_lanczos: int | None = None,
    tol_rel_i: float = 1e-8,
    tol_abs_i: float = 0.0,
    tol_rel_b: float = 1e-8,
    tol_abs_b: float = 0.0,
    zero: float = 0.0,
    obj_lo: float = 1.0,
    ctl_invariant: int = CLC.NO_EXP_INV,
    convexify: bool = False,
    earlyterm: bool = False,
    verbose: int = 0,
    unicode: bool = False,
    prefix: str = "",
) -> Request:
    """One call of `trlib_krylov_min`. `iwork` has dtype `ctypes.c_long`; the log goes to stdout."""
    iwork_size, fwork_size, _ = krylov_memory_size(itmax)
    check_array("iwork", iwork, INTEGER, iwork_size)
    check_array("fwork", fwork, REAL, fwork_size)
    action, column, ityp = c_long(), c_long(), c_long()
    flt = c_double(), c_double(), c_double()
    status = KRYLOV_MIN(
        *integers(init=init),
        *reals(radius=radius),
        *integers(equality=bool(equality), itmax=itmax),
        *integers(itmax_lanczos=itmax if itmax_lanczos is None else itmax_lanczos),
        *reals(tol_rel_i=tol_rel_i, tol_abs_i=tol_abs_i, tol_rel_b=tol_rel_b, tol_abs_b=tol_abs_b),
        *reals(zero=zero, obj_lo=obj_lo),
        *(*integers(ctl_invariant=ctl_invariant), bool(convexify), bool(earlyterm)),
        *reals(g_dot_g=g_dot_g, v_dot_g=v_dot_g, p_dot_Hp=p_dot_Hp),
        *(iwork, fwork, 1, *integers(verbose=verbose), bool(unicode), prefix.encode(), None, None),
        *(action, column, ityp, *flt),
    )
    coefficients = (number.value for number in flt)
    return Request(CLR(status), CLA(action.value), column.value, ityp.value, *coefficients)


def _check_itmax(itmax: int, status: int) -> None:
    if status != 0:
        raise ValueError(f"itmax is out of range: {itmax}")
