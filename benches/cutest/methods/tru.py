"""GALAHAD's TRU without a matrix, through its C interface.

It runs at its defaults, but for the tests that end a run, the Euclidean norm, and room for all its
Lanczos vectors: by default it stores none, and spends as many products again to rebuild them.
"""

import ctypes
from ctypes import byref, c_bool, c_char, c_double, c_int, c_void_p

import numpy as np

from ..solvers import gltr
from .meter import Meter

START, VALUE, GRADIENT, PRODUCT = 1, 2, 3, 5
EUCLIDEAN = -1
# The meter ends a run long before either.
MAX_ITERATIONS, MAX_CALLS = 100_000, 10_000_000
ROOM = 1 << 20  # for a `tru_control_type` or a `tru_inform_type`


class Control(ctypes.Structure):
    """The start of `tru_control_type` of GALAHAD 5.5."""

    _fields_ = [
        ("f_indexing", c_bool),
        ("error", c_int),
        ("out", c_int),
        ("printing", c_int * 4),
        ("maxit", c_int),
        ("alive_unit", c_int),
        ("alive_file", c_char * 31),
        ("non_monotone", c_int),
        ("model", c_int),
        ("norm", c_int),
        ("preconditioning", c_int * 7),
        ("stop_g_absolute", c_double),
        ("stop_g_relative", c_double),
        ("stop_s", c_double),
        ("initial_radius", c_double),
        ("other_reals", c_double * 10),
        ("hessian_available", c_bool),
    ]


def run(meter: Meter) -> None:
    library = ctypes.CDLL(str(gltr.library_path()))
    data, status, n = c_void_p(), c_int(), len(meter.start)
    control, inform = ctypes.create_string_buffer(ROOM), ctypes.create_string_buffer(ROOM)
    library.tru_initialize(byref(data), control, byref(status))
    try:
        _configure(control, n)
        library.tru_import(control, byref(data), byref(status), n, b"absent", 0, None, None, None)
        _answer_requests(library, data, meter)
    finally:
        library.tru_terminate(byref(data), control, inform)


def _configure(buffer: ctypes.Array[c_char], n: int) -> None:
    control = Control.from_buffer(buffer)
    at = buffer.raw.index(b"gltr_ritz.dat") - gltr.Control.ritz_file_name.offset
    inner = gltr.Control.from_buffer(buffer, at)
    defaults = control.norm, control.initial_radius, control.hessian_available, inner.fraction_opt
    if defaults != (1, 100.0, True, 1.0):
        raise RuntimeError("this GALAHAD lays out tru_control_type differently")
    control.error = control.out = control.alive_unit = inner.error = inner.out = 0
    control.maxit, control.stop_g_absolute, control.stop_g_relative = MAX_ITERATIONS, 0.0, 0.0
    control.hessian_available, control.norm = False, EUCLIDEAN
    inner.extra_vectors = n + 3


def _answer_requests(library: ctypes.CDLL, data: c_void_p, meter: Meter) -> None:
    x, (gradient, u, v) = meter.start, np.zeros((3, len(meter.start)))
    status, failed, value = c_int(START), c_int(0), c_double()
    head = byref(data), byref(status), byref(failed), len(x), c_void_p(x.ctypes.data), value
    arguments = *head, *(c_void_p(array.ctypes.data) for array in (gradient, u, v))
    for _ in range(MAX_CALLS):
        library.tru_solve_reverse_without_mat(*arguments)
        if status.value == VALUE:
            value.value = meter.value(x)
            failed.value = not np.isfinite(value.value)
        elif status.value == GRADIENT:
            gradient[:] = meter.gradient(x)
            failed.value = not np.isfinite(gradient).all()
        elif status.value == PRODUCT:
            u += meter.product(x, v)
            failed.value = 0
            if not np.isfinite(u).all():
                return  # TRU would loop for ever, as it does on RAT42LS
        elif status.value <= 0:
            return
        else:
            raise RuntimeError(f"TRU makes the unexpected request {status.value}")
