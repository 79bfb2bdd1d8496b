"""Each solver behind one interface, with a relative tolerance of 1e-8."""

import ctypes
from ctypes import byref, c_double, c_int, c_long, c_void_p
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import trlib
from cutest.solvers.gltr import Control, library_path
from scipy.optimize._trustregion_constr.qp_subproblem import projected_cg
from trlib.lowlevel import CLA, CLR, CLS, CLT

from .family import Array, Product

TOLERANCE = 1e-8
# For the peers. It is 25 times the largest order.
ITERATIONS = 1000
# The peers take a curvature or a ⟨g,Pg⟩ below this for zero. It is far below those of the family.
ZERO = 2.0**-104


@dataclass(frozen=True)
class Given:
    """All that a solver sees."""

    multiply: Product
    project: Product
    gradient: Array
    radius: float
    constraint_count: int


@dataclass(frozen=True)
class Answer:
    step: Array | None
    """None after an error."""
    claims_success: bool
    status: str


def with_projection(given: Given) -> Answer:
    return _one_call(given, projection=given.project)


def with_preconditioner(given: Given) -> Answer:
    return _one_call(given, precond=given.project)


def _one_call(
    given: Given, projection: Product | None = None, precond: Product | None = None
) -> Answer:
    try:
        result = trlib.solve(
            given.multiply, given.gradient, given.radius, projection=projection, precond=precond
        )
    except ValueError as error:
        return Answer(None, False, str(error))
    return Answer(result.step, result.converged, result.status.name)


def scipy_cg(given: Given) -> Answer:
    # Its tolerance is absolute, and for the square of the residual.
    start = given.project(given.project(given.gradient))
    step, info = projected_cg(
        SimpleNamespace(dot=given.multiply),
        given.gradient,
        SimpleNamespace(dot=given.project),
        np.zeros((start.size, given.constraint_count)),
        np.zeros(given.constraint_count),
        given.radius,
        tol=TOLERANCE**2 * (start @ start),
    )
    iteration_limit = 1
    return Answer(step, info["stop_cond"] != iteration_limit, f"stop_cond {info['stop_cond']}")


class Gltr:
    """GALAHAD's GLTR with P as its preconditioner, and room for all its vectors."""

    START, PRECONDITION, MULTIPLY, RESET_RESIDUAL = 1, 2, 3, 5

    def __init__(self) -> None:
        self._library = ctypes.CDLL(str(library_path()))

    def __call__(self, given: Given) -> Answer:
        library, data, status, control = self._library, c_void_p(), c_int(), Control()
        library.gltr_initialize(byref(data), byref(control), byref(status))
        control.error = control.out = 0
        control.itmax = control.lanczos_itmax = ITERATIONS
        control.extra_vectors = ITERATIONS + 3
        control.stop_relative, control.rminvr_zero = TOLERANCE, ZERO
        control.flags[0] = False  # `unitm`, which says that M = I
        library.gltr_import_control(byref(control), byref(data), byref(status))
        residual = given.gradient.copy()
        step, vector = np.zeros_like(residual), np.zeros_like(residual)
        arrays = [c_void_p(array.ctypes.data) for array in (step, residual, vector)]
        status.value = self.START
        for _ in range(8 * ITERATIONS):
            library.gltr_solve_problem(
                byref(data), byref(status), c_int(step.size), c_double(given.radius), *arrays
            )
            if status.value == self.PRECONDITION:
                vector[:] = given.project(vector)
            elif status.value == self.MULTIPLY:
                vector[:] = given.multiply(vector)
            elif status.value == self.RESET_RESIDUAL:
                residual[:] = given.gradient
            else:
                break
        library.gltr_terminate(byref(data), byref(control), ctypes.create_string_buffer(1024))
        return Answer(step, status.value == 0, f"status {status.value}")


class Classic:
    """`trlib_krylov_min` of any library with trlib 0.4's ABI, with P as M⁻¹."""

    def __init__(self, path: str) -> None:
        self._library = ctypes.CDLL(path)
        self._library.trlib_krylov_min.restype = c_long

    def __call__(self, given: Given) -> Answer:
        itmax, off, on = c_long(ITERATIONS), c_long(0), c_long(1)
        sizes = c_long(), c_long(), c_long()
        self._library.trlib_krylov_memory_size(itmax, *map(byref, sizes))
        iwork, fwork = (c_long * sizes[0].value)(), (c_double * sizes[1].value)()
        self._library.trlib_krylov_prepare_memory(itmax, fwork)
        caller = _Caller(given, np.ctypeslib.as_array(fwork)[sizes[2].value :])
        request, coefficients = (c_long(), c_long(), c_long()), (c_double(), c_double(), c_double())
        init: int = CLS.INIT
        for _ in range(8 * ITERATIONS):
            status = self._library.trlib_krylov_min(
                *(c_long(init), c_double(given.radius), off, itmax, itmax),
                *map(c_double, (TOLERANCE, 0, TOLERANCE, 0, ZERO, -1e300)),
                *(off, off, off),  # ctl_invariant, convexify, earlyterm
                *map(c_double, caller.dot_products()),
                *(iwork, fwork, on, off, off, b"", None, None),
                *map(byref, request),
                *map(byref, coefficients),
            )
            action, column, method = (number.value for number in request)
            caller.perform(action, column, method, [number.value for number in coefficients])
            init = 0
            if status != CLR.CONTINUE:
                break
        return Answer(caller.s, 0 <= status < CLR.CONTINUE, f"status {status}")


class _Caller:
    """The vectors of the reverse-communication protocol, and its actions on them."""

    def __init__(self, given: Given, h: Array) -> None:
        self._given, self._h = given, h
        self.s = self._g = self._before = self._v = self._p = self._hp = 0 * given.gradient
        self._basis = np.zeros((ITERATIONS + 1, self.s.size))

    def dot_products(self) -> list[float]:
        return [float(x @ y) for x, y in ((self._g,) * 2, (self._v, self._g), (self._p, self._hp))]

    def perform(self, action: int, column: int, method: int, flt: list[float]) -> None:
        match action:
            case CLA.INIT:
                self._set_gradient(self._given.gradient)
                self._set_direction(-self._v)
                self._basis[0] = self._v / np.sqrt(self._v @ self._g)
            case CLA.RETRANSF:
                self.s = self._h[: column + 1] @ self._basis[: column + 1]
            case CLA.UPDATE_STATIO if method == CLT.CG:
                self.s = self.s + flt[0] * self._p
            case CLA.UPDATE_GRAD if method == CLT.CG:
                self._basis[column] = flt[1] * self._v
                self._before = self._g
                self._set_gradient(self._g + flt[0] * self._hp)
            case CLA.UPDATE_GRAD:
                self.s = self._hp + flt[0] * self._g + flt[1] * self._before
                self._before = flt[2] * self._g
                self._set_gradient(self.s)
            case CLA.UPDATE_DIR:
                self._set_direction(flt[0] * self._v + flt[1] * self._p)
                if method != CLT.CG:
                    self._basis[column] = self._p

    def _set_gradient(self, g: Array) -> None:
        self._g, self._v = g, self._given.project(g)

    def _set_direction(self, p: Array) -> None:
        self._p, self._hp = p, self._given.multiply(p)
