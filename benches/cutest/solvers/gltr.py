"""GALAHAD's GLTR through its C interface, set up to match trlib.

It has the same iteration limit, zero threshold and objective floor, and room for all its Lanczos
vectors: by default it stores none, and spends as many products again to rebuild them. After a
rejected step it is re-entered with the smaller radius. There it rebuilds the vectors even so, which
is why the summary also compares products without those of re-solves.
"""

import ctypes
import importlib.metadata
import weakref
from ctypes import byref, c_bool, c_char, c_double, c_int, c_void_p
from pathlib import Path

import numpy as np

from ..interface import (
    ITERATIONS_PER_VARIABLE,
    OBJECTIVE_FLOOR,
    ZERO,
    Product,
    SolverError,
    Vector,
    relative_tolerance,
)

START, MULTIPLY, RESTART, RESET_RESIDUAL = 1, 3, 4, 5
CALLS_PER_ITERATION = 4  # more than two passes need


class Control(ctypes.Structure):
    """`gltr_control_type` of GALAHAD 5.5."""

    _fields_ = [
        ("f_indexing", c_bool),
        ("error", c_int),
        ("out", c_int),
        ("print_level", c_int),
        ("itmax", c_int),
        ("lanczos_itmax", c_int),
        ("extra_vectors", c_int),
        ("ritz_printout_device", c_int),
        ("stop_relative", c_double),
        ("stop_absolute", c_double),
        ("fraction_opt", c_double),
        ("f_min", c_double),
        ("rminvr_zero", c_double),
        ("f_0", c_double),
        ("flags", c_bool * 7),
        ("ritz_file_name", c_char * 31),
        ("prefix", c_char * 31),
    ]


def library_path() -> Path:
    files = importlib.metadata.files("galahad-optrove") or []
    return next(Path(file.locate()) for file in files if file.name == "libgalahad_double.so")


class Gltr:
    def __init__(self, n: int) -> None:
        self._library = ctypes.CDLL(str(library_path()))
        self._data, self._status, self._control = c_void_p(), c_int(), Control()
        data, control = byref(self._data), self._control
        self._library.gltr_initialize(data, byref(control), byref(self._status))
        inform = ctypes.create_string_buffer(1024)  # room for a `gltr_inform_type`, never read
        weakref.finalize(self, self._library.gltr_terminate, data, byref(control), inform)
        if (control.itmax, control.fraction_opt) != (-1, 1.0) or b"ritz" not in bytes(control):
            raise RuntimeError("this GALAHAD lays out gltr_control_type differently")
        control.error = control.out = 0
        control.itmax = control.lanczos_itmax = ITERATIONS_PER_VARIABLE * n
        control.extra_vectors = control.itmax + 3
        control.rminvr_zero, control.f_min = ZERO, OBJECTIVE_FLOOR
        self._step: Vector = np.zeros(n)
        self._residual, self._vector = np.zeros(n), np.zeros(n)
        self._radius = c_double()
        arrays = (c_void_p(a.ctypes.data) for a in (self._step, self._residual, self._vector))
        self._arguments = (data, byref(self._status), c_int(n), self._radius, *arrays)

    def solve(self, product: Product, gradient: Vector, radius: float) -> Vector:
        self._product, self._gradient = product, gradient
        self._control.stop_relative = relative_tolerance(gradient)
        self._library.gltr_import_control(
            byref(self._control), byref(self._data), byref(self._status)
        )
        return self._run(START, radius)

    def resolve(self, radius: float) -> Vector:
        return self._run(RESTART, radius)

    def _run(self, entry: int, radius: float) -> Vector:
        self._status.value, self._radius.value = entry, radius
        self._residual[:] = self._gradient
        for _ in range(CALLS_PER_ITERATION * (self._control.itmax + 1)):
            self._library.gltr_solve_problem(*self._arguments)
            if self._status.value == MULTIPLY:
                self._vector[:] = self._product(self._vector)
            elif self._status.value == RESET_RESIDUAL:
                self._residual[:] = self._gradient
            elif self._status.value <= 0:
                return self._step
        raise SolverError("GLTR ignores its iteration limit")
