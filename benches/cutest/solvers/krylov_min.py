"""Drives `trlib_krylov_min` of any library with trlib 0.4's ABI, with M = I and SciPy's settings."""

import ctypes
from ctypes import byref, c_double, c_long, c_void_p
from pathlib import Path

import numpy as np

from ..interface import (
    ITERATIONS_PER_VARIABLE,
    OBJECTIVE_FLOOR,
    ZERO,
    Product,
    SolverError,
    Vector,
)

START, HOTSTART = 1, 2
CONTINUE = 10
TRIVIAL, INIT, RETRANSF, UPDATE_STATIO, UPDATE_GRAD, UPDATE_DIR, OBJVAL = 0, 1, 2, 3, 4, 5, 8
CG = 1
ITMAX_LANCZOS = 100
INTERIOR_RULE, BOUNDARY_RULE = -2.0, -3.0  # the tolerances of the paper's Table 1
CALLS_PER_ITERATION = 8  # more than the protocol ever needs


class KrylovMin:
    def __init__(self, path: Path, n: int) -> None:
        library = ctypes.CDLL(str(path))
        self._krylov_min = library.trlib_krylov_min
        self._krylov_min.restype = c_long
        self._prepare_memory = library.trlib_krylov_prepare_memory
        self._itmax = c_long(ITERATIONS_PER_VARIABLE * n)
        sizes = c_long(), c_long(), c_long()
        library.trlib_krylov_memory_size(self._itmax, *map(byref, sizes))
        self._iwork = (c_long * sizes[0].value)()
        self._fwork = (c_double * sizes[1].value)()
        self._h = np.ctypeslib.as_array(self._fwork)[sizes[2].value :]
        # trlib 0.4 names one vector too many in a hotstart after its iteration limit.
        self._basis = np.zeros((self._itmax.value + 1, n))
        self._init, self._action, self._iter, self._ityp = (c_long() for _ in range(4))
        self._radius, self._g_dot_g, self._v_dot_g, self._p_dot_hp = (c_double() for _ in range(4))
        self._flt = c_double(), c_double(), c_double()
        self._arguments = self._bind_arguments()
        self._handlers = {
            TRIVIAL: lambda: None,
            INIT: self._start,
            RETRANSF: self._rebuild_step,
            UPDATE_STATIO: self._update_step,
            UPDATE_GRAD: self._update_gradient,
            UPDATE_DIR: self._update_direction,
            OBJVAL: self._evaluate_model,
        }

    def _bind_arguments(self) -> tuple[object, ...]:
        """Built once, as converting 31 arguments would cost more than the call."""
        off, on, zero = c_long(0), c_long(1), c_double(0)
        return (
            *(self._init, self._radius, off, self._itmax, c_long(ITMAX_LANCZOS)),
            *(c_double(INTERIOR_RULE), zero, c_double(BOUNDARY_RULE), zero),
            *(c_double(ZERO), c_double(OBJECTIVE_FLOOR)),
            *(off, on, on),  # ctl_invariant, convexify, earlyterm
            *(self._g_dot_g, self._v_dot_g, self._p_dot_hp, self._iwork, self._fwork),
            *(on, off, off, b"", c_void_p(), c_void_p()),  # refine; no log, no timing
            *map(byref, (self._action, self._iter, self._ityp)),
            *map(byref, self._flt),
        )

    def solve(self, product: Product, gradient: Vector, radius: float) -> Vector:
        self._product, self._gradient = product, gradient
        self._prepare_memory(self._itmax, self._fwork)
        return self._run(START, radius)

    def resolve(self, radius: float) -> Vector:
        return self._run(HOTSTART, radius)

    def _run(self, init: int, radius: float) -> Vector:
        self._init.value, self._radius.value = init, radius
        for _ in range(CALLS_PER_ITERATION * (self._itmax.value + 1)):
            self.status = self._krylov_min(*self._arguments)
            self._init.value = 0
            self._handlers[self._action.value]()
            if self.status < CONTINUE:
                return self._s
        raise SolverError("the library ignores its iteration limit")

    def _set_gradient(self, g: Vector) -> None:
        self._g = g
        self._g_dot_g.value = self._v_dot_g.value = g.dot(g)

    def _set_direction(self, p: Vector) -> None:
        self._p, self._hp = p, self._product(p)
        self._p_dot_hp.value = p.dot(self._hp)

    def _start(self) -> None:
        self._s: Vector = np.zeros_like(self._gradient)
        self._g_before: Vector = np.zeros_like(self._gradient)
        self._set_gradient(self._gradient)
        self._set_direction(-self._gradient)
        self._basis[0] = self._gradient / np.sqrt(self._v_dot_g.value)

    def _rebuild_step(self) -> None:
        count = self._iter.value + 1
        self._s = self._h[:count] @ self._basis[:count]

    def _update_step(self) -> None:
        if self._ityp.value == CG:
            self._s = self._s + self._flt[0].value * self._p

    def _update_gradient(self) -> None:
        flt1, flt2, flt3 = self._flt
        g = self._g
        if self._ityp.value == CG:
            np.multiply(flt2.value, g, out=self._basis[self._iter.value])
            self._set_gradient(g + flt1.value * self._hp)
            self._g_before = g
        else:
            self._s = self._hp + flt1.value * g + flt2.value * self._g_before
            self._set_gradient(self._s)
            self._g_before = flt3.value * g

    def _update_direction(self) -> None:
        self._set_direction(self._flt[0].value * self._g + self._flt[1].value * self._p)
        if self._ityp.value != CG:
            self._basis[self._iter.value] = self._p

    def _evaluate_model(self) -> None:
        self._g_dot_g.value = self._s.dot(0.5 * self._product(self._s) + self._gradient)
