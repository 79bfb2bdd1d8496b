"""One `trlib_ext_solver`, with Python's callbacks, options and exceptions."""

import weakref
from collections.abc import Callable
from typing import Any

from . import _constants as c
from ._arrays import real_number
from ._guard import Guard
from ._library import COMBINE, DOT, OPERATOR, PROGRESS, RANDOMIZE, SUM, declare
from ._ranks import OtherRankError, Ranks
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
_set_sum = declare("ext_set_sum", "pppi")
_set_algebra = declare("ext_set_algebra", "ppppppf")
SOLVE = declare("ext_solve", "ppfp")
RESOLVE = declare("ext_resolve", "pfp")
REGULARIZE = declare("ext_regularize", "pfp")
FIND_REGULARIZATION = declare("ext_find_regularization", "pfffp")

OPTIONS = {
    "tol": c.TOLERANCE,
    "boundary_tol": c.BOUNDARY_TOLERANCE,
    "abs_tol": c.ABSOLUTE_TOLERANCE,
    "max_iterations": c.MAX_ITERATIONS,
    "equality": c.EQUALITY,
    "global_search": c.GLOBAL,
    "seed": c.SEED,
    "reorthogonalize": c.REORTHOGONALIZE,
    "early_stop": c.EARLY_STOP,
    "memory_budget": c.MEMORY_BUDGET,
    "verify": c.VERIFY,
}
_RESULTS: dict[str, tuple[int, Callable[[float], Any]]] = {
    "multiplier": (c.MULTIPLIER, float),
    "objective": (c.OBJECTIVE, float),
    "residual": (c.RESIDUAL, float),
    "norm": (c.NORM, float),
    "on_boundary": (c.ON_BOUNDARY, bool),
    "hard_case": (c.HARD_CASE, bool),
    "iterations": (c.ITERATIONS, int),
    "hess_products": (c.HESSIAN_PRODUCTS, int),
    "precond_products": (c.PRECONDITIONER_PRODUCTS, int),
    "projections": (c.PROJECTIONS, int),
    "repaired": (c.REPAIRED, bool),
    "metric_products": (c.METRIC_PRODUCTS, int),
    "needs_metric": (c.NEEDS_METRIC, bool),
}
_ERRORS = {
    c.ERROR_INPUT: ValueError,
    c.ERROR_MEMORY: MemoryError,
    c.ERROR_NOT_FINITE: ValueError,
    c.ERROR_PRECONDITIONER: ValueError,
    c.ERROR_REGULARIZATION: ValueError,
    c.ERROR_OTHER_RANK: OtherRankError,
    c.ERROR_PROJECTION: ValueError,
}
# Invalid input, and a regularised problem without a solution. Both leave the last solve intact.
_REFUSALS = (c.ERROR_INPUT, c.ERROR_REGULARIZATION)


class Handle:
    def __init__(self, n: int, hessian: Callable[..., None]) -> None:
        self.has_space = False
        self._adopt(lambda: _new(n, self._callback(OPERATOR, hessian), None))

    def _adopt(self, create: Callable[[], Any]) -> None:
        """Takes over the solver that `create` returns."""
        self._guard = Guard()
        self._callbacks: list[Any] = []
        self._pointer = create()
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
            raise ValueError(f"{name}={value!r}: {self.message()}")

    def set_preconditioner(self, inverse: Callable[..., None]) -> None:
        self._check(_set_preconditioner(self._pointer, self._callback(OPERATOR, inverse), None))

    def set_metric(self, metric: Callable[..., None]) -> None:
        self._check(_set_metric(self._pointer, self._callback(OPERATOR, metric), None))

    def set_projection(self, project: Callable[..., None]) -> None:
        self._check(_set_projection(self._pointer, self._callback(OPERATOR, project), None))

    def set_ranks(self, ranks: Ranks, n: int) -> None:
        """All ranks must make this call, each with the length of its arrays."""
        if ranks.are_many:
            self._guard.skips_calls = False
            # It is by the sum that the others learn of an exception.
            self._callbacks.append(self._guard.wrap(SUM, ranks.sum, after_error=0))
            self._check(_set_sum(self._pointer, self._callbacks[-1], None, ranks.offset(n)))

    def set_algebra(self, names: Names[Any], space: VectorSpace[Any]) -> None:
        nbytes = real_number(space.nbytes, "nbytes")
        if not nbytes >= 0:
            raise ValueError(f"nbytes must be at least 0, not {space.nbytes!r}")
        if space.size is not None:
            size = real_number(space.size, "size")
            if size < 0 or _set(self._pointer, c.DIMENSION, size):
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
        return Result(step=step, status=status, message=self.message(), **fields)

    def message(self) -> str:
        return str(_message(self._pointer).decode())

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
            raise _ERRORS.get(status, RuntimeError)(self.message())
        return status
