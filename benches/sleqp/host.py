"""Reaches into this process's copy of SLEQP, to choose its trlib and to see its subproblems.

SLEQP has no interface for either. The names and offsets here are those of the library in
casadi 3.8.2 for x86-64 Linux.
"""

import ctypes
import mmap
import os
import subprocess
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import casadi as ca  # type: ignore[import-untyped, unused-ignore]
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

LIBRARY = (Path(ca.__file__).parent / "libsleqp.so.1.0.1").resolve()
# Where a SleqpTRSolver keeps the pointer to trlib's data, whose first field is the problem.
DATA_OFFSET = 32
NO_TIME_LIMIT = -1.0
LIBC = ctypes.CDLL(None)


class _SleqpVec(ctypes.Structure):
    _fields_ = (
        ("values", ctypes.POINTER(c_double)),
        ("indices", ctypes.POINTER(c_int)),
        ("length", c_int),
        ("count", c_int),
    )


def _read(address: int | None) -> Vector:
    assert address is not None
    sparse = _SleqpVec.from_address(address)
    vector = np.zeros(sparse.length)
    if sparse.count:
        vector[sparse.indices[: sparse.count]] = sparse.values[: sparse.count]
    return vector


def _pointer_bytes(function: Any) -> bytes:
    return bytes(ctypes.cast(function, c_void_p))


def _write(address: int, data: bytes, rights: int) -> None:
    page = address - address % mmap.PAGESIZE
    rights |= mmap.PROT_READ | mmap.PROT_WRITE
    if LIBC.mprotect(c_void_p(page), c_size_t(address + len(data) - page), rights) != 0:
        raise OSError("SLEQP's memory cannot be made writable")
    ctypes.memmove(address, data, len(data))


def _table(*command: str) -> list[list[str]]:
    return [row.split() for row in subprocess.check_output(command, text=True).splitlines()]


class Host:
    def __init__(self, ours: Path, original: Path) -> None:
        self._sleqp = ctypes.CDLL(str(LIBRARY), os.RTLD_NOW)
        ca.load_nlpsol("sleqp")
        self._entries = {
            "original": _pointer_bytes(ctypes.CDLL(str(original)).trlib_krylov_min),
            "ours": _pointer_bytes(ctypes.CDLL(str(ours), os.RTLD_DEEPBIND).trlib_krylov_min),
        }
        if self._entries["ours"] == self._entries["original"]:
            raise ValueError("the two libraries are the same")
        maps = Path("/proc/self/maps").read_text().splitlines()
        base = min(int(row.partition("-")[0], 16) for row in maps if row.endswith(str(LIBRARY)))
        symbols = [row for row in _table("nm", str(LIBRARY)) if len(row) == 3]
        self._addresses = {name: base + int(offset, 16) for offset, _, name in symbols}
        relocations = _table("readelf", "--relocs", "--wide", str(LIBRARY))
        self._slot = base + next(
            int(row[0], 16) for row in relocations if "trlib_krylov_min" in row
        )
        self._hook: Any = None
        self._scratch: list[c_void_p] = []

    def use(self, library: str) -> None:
        """Sends SLEQP's calls of `trlib_krylov_min` to "ours" or to the "original"."""
        _write(self._slot, self._entries[library], 0)

    def intercept(self, solve: Callable[["Subproblem"], int]) -> None:
        """Has `solve` answer every subproblem. It returns SLEQP's error code."""

        def hook(solver: int, *arguments: Any) -> int:
            # SLEQP reads the floating-point flags, so those that Python raises must not stay.
            environment = ctypes.create_string_buffer(64)
            LIBC.fegetenv(environment)
            code = solve(Subproblem(self, solver, arguments))
            LIBC.fesetenv(environment)
            return code

        self._hook = CFUNCTYPE(c_int, *[c_void_p] * 5, c_double, c_void_p)(hook)
        jump = b"\x48\xb8" + _pointer_bytes(self._hook) + b"\xff\xe0"  # mov rax, hook; jmp rax
        _write(self._addresses["sleqp_tr_solver_solve"], jump, mmap.PROT_EXEC)

    def call(self, name: str, *arguments: c_void_p | c_double) -> int:
        """Calls a function of SLEQP, exported or not."""
        code: int = CFUNCTYPE(c_int, *map(type, arguments))(self._addresses[name])(*arguments)
        return code

    def apply(self, operator: Callable[[c_void_p, c_void_p], int], vector: Vector) -> Vector:
        """Runs an operator on SLEQP's sparse vectors. All of a process's have one length."""
        size = len(vector)
        while len(self._scratch) < 2:
            self._scratch.append(c_void_p())
            self._sleqp.sleqp_vec_create(ctypes.byref(self._scratch[-1]), size, size)
        source, image = self._scratch
        self._sleqp.sleqp_vec_set_from_raw(source, c_void_p(vector.ctypes.data), size, c_double(0))
        if operator(source, image) != 0:
            raise RuntimeError("an operator of SLEQP failed")
        return _read(image.value)


class Subproblem:
    """One call of `sleqp_tr_solver_solve`."""

    def __init__(self, host: Host, solver: int, arguments: tuple[Any, ...]) -> None:
        jacobian, multipliers, gradient, step, radius, dual = arguments
        self.radius: float = radius
        self.gradient = _read(gradient)
        self._host = host
        self._data = c_void_p.from_address(solver + DATA_OFFSET)
        self._jacobian = c_void_p(jacobian)
        self._multipliers = c_void_p(multipliers)
        self._gradient = c_void_p(gradient)
        self._step = c_void_p(step)
        self._dual = c_void_p(dual)

    def solve(self, library: str) -> int:
        """Runs SLEQP's own loop around that library, and returns SLEQP's error code."""
        self._host.use(library)
        inputs = self._jacobian, self._multipliers, self._gradient
        rest = c_double(self.radius), self._dual, c_double(NO_TIME_LIMIT), self._data
        return self._host.call("trlib_solve", *inputs, self._step, *rest)

    def step(self) -> Vector:
        """The step of the last solve, which is the one that SLEQP will take."""
        return _read(self._step.value)

    def hessian(self, vector: Vector) -> Vector:
        assert self._data.value is not None
        problem = c_void_p.from_address(self._data.value)

        def multiply(source: c_void_p, image: c_void_p) -> int:
            name = "sleqp_problem_hess_prod"
            return self._host.call(name, problem, source, self._multipliers, image)

        return self._host.apply(multiply, vector)

    def project(self, vector: Vector) -> Vector:
        """SLEQP's M⁻¹: the projection on the null space of the active constraints."""

        def project(source: c_void_p, image: c_void_p) -> int:
            return self._host.call("sleqp_aug_jac_project_nullspace", self._jacobian, source, image)

        return self._host.apply(project, vector)
