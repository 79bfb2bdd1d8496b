"""`trlib_solve`: the caller's side of the protocol in docs/protocol.md, on arrays in a dict."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import product, vector
from .._types import Array
from ..lowlevel import CLA, CLC, CLR, CLS, CLT
from ..lowlevel._call import INTEGER
from .thin import krylov_memory_size, krylov_min, krylov_prepare_memory, krylov_timing_size

# SciPy's settings, where they are not the defaults of `krylov_min`.
COLUMNS_PER_VARIABLE = 2
ZERO = 2e-16
# Where `fwork` has the results.
MULTIPLIER, OBJECTIVE = 7, 8
# A basis starts with at most this many entries and grows on demand, as 2n² may not fit in memory.
# The value affects only how soon it is first copied.
FIRST_BASIS_ENTRIES = 2**22
VECTORS = ("s", "g", "v", "gm", "p", "Hp")

State = dict[str, Any]
Product = Callable[[Array], Array]


def _identity(x: Array) -> Array:
    return x


def trlib_solve(
    hess: Any,
    grad: ArrayLike,
    radius: float,
    invM: Any = _identity,
    TR: State | None = None,
    reentry: bool | str = False,
    verbose: int = 0,
    ctl_invariant: int = 0,
    convexify: int = 1,
    earlyterm: int = 1,
    tol_rel_i: float = -2.0,
    tol_abs_i: float = 0.0,
    tol_rel_b: float = -3.0,
    tol_abs_b: float = 0.0,
) -> tuple[Array, State]:
    """Minimises ½⟨s, Hs⟩ + ⟨g, s⟩ over √⟨s, Ms⟩ ≤ radius, as trlib 0.4's function does.

    Args:
        hess: H, as anything with a `dot` method, or else a function.
        grad: The vector g.
        radius: The radius.
        invM: M⁻¹, as a function or a matrix.
        TR: The dict from an earlier call, to solve again or only to reuse its arrays.
        reentry: True solves the problem in `TR` for a new radius; "convex" convexifies it.
        verbose, ctl_invariant, convexify, earlyterm, tol_*: As for `trlib_krylov_min`.

    Returns:
        The step, and `TR` with the status `ret`, `iter`, the objective `obj` and the multiplier
        `lam`. A negative status also gives a RuntimeWarning.
    """
    gradient = vector(grad, "grad").copy()
    n = gradient.size
    if n == 0:
        raise ValueError("grad must not be empty")
    hessian = _operator(hess, "hess", n)
    inverse = _operator(_identity if invM is None else invM, "invM", n)
    TR = {} if TR is None else TR
    if not isinstance(TR, dict):
        raise TypeError(f"TR must be the dict from an earlier call, not {type(TR).__name__}")
    itmax = COLUMNS_PER_VARIABLE * n
    if not reentry:
        _prepare(TR, n, itmax, explores=ctl_invariant > CLC.NO_EXP_INV)
    elif not _fits(TR, n):
        raise ValueError(f"reentry needs the TR of an earlier solve with {n} variables")
    settings: dict[str, Any] = {
        "itmax": itmax,
        "ctl_invariant": ctl_invariant if "MQ" in TR else CLC.NO_EXP_INV,
        "convexify": convexify,
        "earlyterm": earlyterm,
        "tol_rel_i": tol_rel_i,
        "tol_abs_i": tol_abs_i,
        "tol_rel_b": tol_rel_b,
        "tol_abs_b": tol_abs_b,
        "zero": ZERO,
        "verbose": verbose,
        "timing": TR["timing"],
    }
    caller = _Caller(TR, hessian, inverse, gradient, krylov_memory_size(itmax)[2])
    init: int = CLS.HOTSTART_P if reentry == "convex" else CLS.HOTSTART if reentry else CLS.INIT
    ret: int = CLR.CONTINUE
    while ret == CLR.CONTINUE:  # the library ends within `itmax` iterations
        dots = caller.g_dot_g, caller.v_dot_g, caller.p_dot_hp
        ret, action, column, ityp, *flt, _ = krylov_min(
            init, radius, *dots, TR["iwork"], TR["fwork"], **settings
        )
        caller.perform(action, column, ityp, *flt)
        init = 0
    fwork = TR["fwork"]
    TR.update(ret=ret, iter=column, obj=float(fwork[OBJECTIVE]), lam=float(fwork[MULTIPLIER]))
    if ret < 0:
        message = f"trlib_solve ended with status {ret}, {CLR(ret).name}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return TR["s"].copy(), TR


def _operator(operator: Any, name: str, n: int) -> Product:
    multiply = operator.dot if hasattr(operator, "dot") else product(operator, name, n)
    # A copy, since the user may keep or change it.
    return lambda x: vector(multiply(x.copy()), f"a product with {name}", n)


def _fits(state: State, n: int) -> bool:
    complete = state.keys() >= {"Q", "iwork", "fwork", "timing"}
    return complete and all(np.shape(state.get(key, 0)) == (n,) for key in VECTORS)


def _prepare(state: State, n: int, itmax: int, *, explores: bool) -> None:
    if not _fits(state, n):
        iwork_size, fwork_size, _ = krylov_memory_size(itmax)
        state.update(
            {key: np.zeros(n) for key in VECTORS},
            Q=np.zeros((min(itmax + 1, 1 + FIRST_BASIS_ENTRIES // n), n)),
            iwork=np.zeros(iwork_size, INTEGER),
            fwork=np.zeros(fwork_size),
            timing=np.zeros(krylov_timing_size(), INTEGER),
        )
    krylov_prepare_memory(itmax, state["fwork"])
    # If the library refuses the call, the last problem must not show through.
    state["s"][:] = state["iwork"][:] = state["fwork"][[MULTIPLIER, OBJECTIVE]] = 0
    # The hard case's residual needs Ms, which M⁻¹ cannot give. So keep M times each column.
    state.pop("MQ", None)
    if explores:
        state["MQ"] = np.zeros((1, n))


class _Caller:
    """Does the actions on the arrays of `state`, and holds the dot products for the next call."""

    def __init__(
        self, state: State, hessian: Product, inverse: Product, gradient: Array, h_pointer: int
    ) -> None:
        self._state, self._gradient = state, gradient
        self._hessian, self._inverse = hessian, inverse
        self._s, self._g, self._v, self._gm, self._p, self._hp = (state[key] for key in VECTORS)
        self._h = state["fwork"][h_pointer:]
        self.g_dot_g = self.v_dot_g = self.p_dot_hp = 0.0

    def perform(
        self, action: int, column: int, ityp: int, flt1: float, flt2: float, flt3: float
    ) -> None:
        s, g, v, gm, p, hp = self._s, self._g, self._v, self._gm, self._p, self._hp
        match action:
            case CLA.INIT:
                s[:] = 0
                self._open_space(self._gradient, 0)
                self._set_direction(-v)
            case CLA.RETRANSF:
                s[:] = self._combine("Q", column)
            case CLA.UPDATE_STATIO if ityp == CLT.CG:
                s += flt1 * p
            case CLA.UPDATE_GRAD if ityp == CLT.CG:
                self._store_column(column, flt2)
                gm[:] = g
                self._set_gradient(g + flt1 * hp)
            case CLA.UPDATE_GRAD:
                s[:] = hp + flt1 * g + flt2 * gm
                gm[:] = flt3 * g
                self._set_gradient(s)
            case CLA.UPDATE_DIR:
                self._set_direction(flt1 * v + flt2 * p)
                if ityp == CLT.L:
                    self._store_column(column, flt1)
            case CLA.NEW_KRYLOV:
                self._open_space(self._random_orthogonal(column), column + 1)
                self._set_direction(self._state["Q"][column + 1])
            case CLA.CONV_HARD:
                residual = self._hessian(s) + self._gradient + flt1 * self._combine("MQ", column)
                self.v_dot_g = residual @ self._inverse(residual)
            case CLA.OBJVAL:
                self.g_dot_g = s @ (0.5 * self._hessian(s) + self._gradient)

    def _open_space(self, g: Array, column: int) -> None:
        self._gm[:] = 0
        self._set_gradient(g)
        self._store_column(column, 1 / math.sqrt(self.v_dot_g) if self.v_dot_g > 0 else 0.0)

    def _set_gradient(self, g: Array) -> None:
        self._g[:] = g
        self._v[:] = self._inverse(g)
        self.g_dot_g, self.v_dot_g = self._g @ self._g, self._v @ self._g

    def _set_direction(self, p: Array) -> None:
        self._p[:] = p
        self._hp[:] = self._hessian(p)
        self.p_dot_hp = self._p @ self._hp

    def _store_column(self, column: int, factor: float) -> None:
        for key, source in (("Q", self._v), ("MQ", self._g)):
            if key in self._state:
                basis = self._state[key]
                if column >= len(basis):
                    self._state[key] = np.zeros((2 * column, source.size))
                    self._state[key][: len(basis)] = basis
                self._state[key][column] = factor * source

    def _combine(self, key: str, last: int) -> Any:
        return self._h[: last + 1] @ self._state[key][: last + 1]

    def _random_orthogonal(self, last: int) -> Array:
        """By least squares, since the columns are orthogonal only in M's inner product, if that."""
        columns = self._state["Q"][: last + 1].T
        z = np.random.default_rng(0).standard_normal(len(columns))
        for _ in range(2):  # the second pass removes the rounding error of the first
            z -= columns @ np.linalg.lstsq(columns, z, rcond=None)[0]
        return z
