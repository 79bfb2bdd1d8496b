"""One `trlib_ext_solver`, with Python's callbacks, options and exceptions."""

import weakref
from collections.abc import Callable
from typing import Any

from ._arrays import real_number
from ._guard import Guard
from ._library import COMBINE, DOT, OPERATOR, PROGRESS, RANDOMIZE, declare
from ._types import Progress, Result, Status, V
from ._vectors import Names, VectorSpace

_new = declare("ext_new", "ipp", "p")
_free = declare("ext_free", "p", "v")
_set = declare("ext_set", "pif")
_get = declare("ext_get", "pi", "f")
_message = declare("ext_message", "p", "s")
_set_preconditioner = declare("ext_set_preconditioner", "ppp")
_set_metric = declare("ext_set_metric", "ppp")
_set_projection = declare("ext_set_projection", "ppp")
_set_progress = declare("ext_set_progress", "ppp")
_set_algebra = declare("ext_set_algebra", "ppppppf")
SOLVE = declare("ext_solve", "ppfp")
RESOLVE = declare("ext_resolve", "pfp")
REGULARIZE = declare("ext_regularize", "pfp")
FIND_REGULARIZATION = declare("ext_find_regularization", "pfffp")

# The TRLIB_EXT_ keys.
OPTIONS = {
    "tol": 1,
    "boundary_tol": 2,
    "abs_tol": 3,
    "max_iterations": 4,
    "equality": 5,
    "global_search": 6,
    "seed": 7,
    "reorthogonalize": 8,
    "early_stop": 9,
    "memory_budget": 10,
    "verify": 11,
}
DIMENSION = 12
_RESULTS: dict[str, tuple[int, Callable[[float], Any]]] = {
    "multiplier": (101, float),
    "objective": (102, float),
    "residual": (103, float),
    "norm": (104, float),
    "on_boundary": (105, bool),
    "hard_case": (106, bool),
    "iterations": (107, int),
    "hess_products": (108, int),
    "precond_products": (109, int),
    "projections": (111, int),
    "metric_products": (113, int),
    "needs_metric": (114, bool),
}
_ERRORS = {-3: MemoryError} | dict.fromkeys([-1, -4, -5, -6, -9], ValueError)
# Invalid input, and a regularised problem without a solution. Both leave the last solve intact.
_REFUSALS = (-1, -6)


class Handle:
    def __init__(self, n: int, hessian: Callable[..., None]) -> None:
        self.has_space = False
        self._guard = Guard()
        self._callbacks: list[Any] = []
        self._pointer = _new(n, self._callback(OPERATOR, hessian), None)
        if not self._pointer:
            raise MemoryError("trlib cannot allocate a solver")
        self._finalizer = weakref.finalize(self, _free, self._pointer)
        self._finalizer.atexit = False

    def close(self) -> None:
        """Frees the library's memory now. The library refuses any later call."""
        self._pointer = None
        self._finalizer()

    def set(self, name: str, value: Any) -> None:
        if name == "progress":
            self._set_progress(value)
        elif name not in OPTIONS:
            raise TypeError(f"unknown option {name!r}; there are {', '.join(OPTIONS)} and progress")
        elif value is not None and _set(self._pointer, OPTIONS[name], real_number(value, name)):
            raise ValueError(f"{name}={value!r}: {_message(self._pointer).decode()}")

    def set_preconditioner(self, inverse: Callable[..., None]) -> None:
        self._check(_set_preconditioner(self._pointer, self._callback(OPERATOR, inverse), None))

    def set_metric(self, metric: Callable[..., None]) -> None:
        self._check(_set_metric(self._pointer, self._callback(OPERATOR, metric), None))

    def set_projection(self, project: Callable[..., None]) -> None:
        self._check(_set_projection(self._pointer, self._callback(OPERATOR, project), None))

    def set_algebra(self, names: Names[Any], space: VectorSpace[Any]) -> None:
        nbytes = real_number(space.nbytes, "nbytes")
        if not nbytes >= 0:
            raise ValueError(f"nbytes must be at least 0, not {space.nbytes!r}")
        if space.size is not None:
            size = real_number(space.size, "size")
            if size < 0 or _set(self._pointer, DIMENSION, size):
                raise ValueError(f"size must be a whole number of at least 0, not {space.size!r}")
        dot, combine = self._callback(DOT, names.dot), self._callback(COMBINE, names.combine)
        randomize = self._callback(RANDOMIZE, names.randomize)
        self._check(_set_algebra(self._pointer, dot, combine, randomize, None, None, nbytes))

    def run(self, function: Callable[..., int], *arguments: float) -> Status:
        # After a failure, or an exception from a callback, the space may be half built.
        had_space = self.has_space
        self.has_space = False
        status = self._guard.call(function, self._pointer, *arguments)
        self.has_space = status >= 0 or (had_space and status in _REFUSALS)
        return Status(self._check(status))

    def result(self, status: Status, step: V) -> Result[V]:
        fields = {name: kind(_get(self._pointer, key)) for name, (key, kind) in _RESULTS.items()}
        message = _message(self._pointer).decode()
        return Result(step=step, status=status, message=message, **fields)

    def _set_progress(self, progress: Callable[[Progress], object] | None) -> None:
        if progress is None:
            return
        if not callable(progress):
            raise TypeError("progress must be callable")
        callback = self._callback(PROGRESS, lambda *state: progress(Progress(*state)))
        self._check(_set_progress(self._pointer, callback, None))

    def _callback(self, prototype: Any, function: Callable[..., object]) -> Any:
        self._callbacks.append(self._guard.wrap(prototype, function))
        return self._callbacks[-1]

    def _check(self, status: int) -> int:
        if status < 0:
            raise _ERRORS.get(status, RuntimeError)(_message(self._pointer).decode())
        return status
