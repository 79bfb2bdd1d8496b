"""A `trlib_ext_solver` that minimises, with an objective's callbacks."""

from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_long, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import vector
from ._bounds import Box
from ._handle import Handle, _get, _set
from ._library import OPERATOR, declare
from ._objective import Objective
from ._types import Array
from ._vectors import Names

_FUNCTION = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, POINTER(c_double))
_EVALUATION = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, POINTER(c_double), c_void_p)
_HESSIAN = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, c_void_p, c_void_p)
_RENEWAL = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p)
_MONITOR = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, c_void_p, c_long, c_long, *[c_double] * 4)
_PRINTER = CFUNCTYPE(c_int, c_void_p, c_long, c_char_p)

_new = declare("ext_new_minimizer", "ipppp", "p")
_new_combined = declare("ext_new_combined_minimizer", "ippp", "p")
_unset = declare("ext_unset", "pi")
_set_renewal = declare("ext_set_renewal", "ppp")
_set_diagonal = declare("ext_set_diagonal", "ppp")
_set_monitor = declare("ext_set_monitor", "ppp")
_set_printer = declare("ext_set_printer", "ppp")
_minimize = declare("ext_minimize", "ppp")
_minimize_within = declare("ext_minimize_within", "ppppp")
_resume = declare("ext_resume", "ppp")
_check_derivatives = declare("ext_check_derivatives", "pppp")
_solve_hessian = declare("ext_solve_hessian", "ppppipp")

_GRADIENT = "the gradient from jac"


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point of the run. `get` reads the library's results for it, until the run goes on."""

    x: Any
    gradient: Any
    get: Callable[[int], float]


class Views(dict[int, Array]):
    """Views of the library's vectors by address. Making one takes longer than a small product.

    The vectors are freed when the run ends, but a traceback may keep a callback's variables for
    longer. So a view is never given a name or passed on: callbacks work on copies.
    """

    def __init__(self, n: int) -> None:
        self._at: Callable[[int], Any] = (c_double * n).from_address
        self._shape = (n,)

    def __missing__(self, address: int) -> Array:
        self[address] = np.frombuffer(self._at(address))
        return self[address]

    def read(self, x: int) -> Array:
        return self[x].copy()

    def write(self, y: int, image: Any, name: str) -> None:
        if type(image) is not np.ndarray or image.shape != self._shape or image.dtype.kind != "f":
            image = vector(image, name, self._shape[0])
        self[y][:] = image

    def take(self, array: Array) -> Array:
        return array


class MinimizerHandle(Handle):
    """`set` takes the options of the subproblem, and `configure` those of the method."""

    def __init__(self, n: int, objective: Objective, vectors: Views | Names[Any]) -> None:
        self._n = n
        self._vectors = vectors
        self._adopt(lambda: self._create(objective))
        if objective.needs_renewal:
            renew = self._callback(_RENEWAL, lambda _n, x: objective.renew(vectors.read(x)))
            self._check(_set_renewal(self._pointer, renew, None))
        if objective.functions.precond is not None:
            self.set_preconditioner(self._map(objective.precondition, "a product with precond"))
        if objective.functions.hess_diagonal is not None:
            diagonal = self._callback(OPERATOR, self._map(objective.diagonal, "hess_diagonal"))
            self._check(_set_diagonal(self._pointer, diagonal, None))

    def close(self) -> None:
        super().close()
        self._vectors.clear()
        self._callbacks.clear()

    def configure(self, key: int, value: float | None) -> bool:
        """None unsets the option. Returns whether the library has taken the value."""
        return not (
            _unset(self._pointer, key) if value is None else _set(self._pointer, key, value)
        )

    def print_by_python(self) -> None:
        """C's standard output is not `sys.stdout` in a notebook, or where that is redirected."""
        printer = self._callback(_PRINTER, lambda _length, line: print(line.decode()))
        self._check(_set_printer(self._pointer, printer, None))

    def set_monitor(self, monitor: Callable[[Iterate], bool]) -> None:
        """`monitor` gets the iterate after each step. A true result stops the run."""
        vectors, get = self._vectors, self.getter()

        def show(_n: int, x: int, gradient: int, *_results: float) -> bool:
            return monitor(Iterate(vectors.read(x), vectors.read(gradient), get))

        self._check(_set_monitor(self._pointer, self._callback(_MONITOR, show), None))

    def getter(self) -> Callable[[int], float]:
        """It does not refer to the handle, which a callback would then keep in a cycle."""
        pointer = self._pointer
        return lambda key: float(_get(pointer, key))

    def minimize(self, start: Array, box: Box | None) -> tuple[int, Iterate]:
        """Returns the library's status, and where the run ended. It overwrites `start`."""
        if box is None:
            return self._run(_minimize, start)
        return self._run(_minimize_within, start, *_addresses(box))

    def resume(self) -> tuple[int, Iterate]:
        return self._run(_resume, np.zeros(self._n))

    def check_derivatives(self, x: Array, box: Box | None) -> int:
        return self._call(_check_derivatives, *_addresses(box), x.ctypes.data)

    def solve_hessian(self, x: Array, box: Box | None, rows: Array) -> int:
        """Replaces each row of a contiguous matrix by the Hessian's inverse times that row."""
        data = rows.ctypes.data
        return self._call(_solve_hessian, *_addresses(box), x.ctypes.data, len(rows), data, data)

    def _create(self, objective: Objective) -> Any:
        vectors = self._vectors

        def value(_n: int, x: int, f: Any) -> None:
            f[0] = objective.value(vectors.read(x))

        def both(_n: int, x: int, f: Any, y: int) -> None:
            f[0], gradient = objective.value_and_gradient(vectors.read(x))
            vectors.write(y, gradient, _GRADIENT)

        def multiply(_n: int, x: int, v: int, y: int) -> None:
            point = vectors.read(x) if objective.functions.source == "hessp" else None
            vectors.write(y, objective.multiply(point, vectors.read(v)), "a product with hess")

        jac = objective.functions.jac
        hessian = self._callback(_HESSIAN, multiply) if objective.functions.source else None
        if jac is True:
            return _new_combined(self._n, self._callback(_EVALUATION, both), hessian, None)
        gradient = None
        if jac is not None:
            gradient = self._callback(OPERATOR, self._map(objective.gradient, _GRADIENT))
        return _new(self._n, self._callback(_FUNCTION, value), gradient, hessian, None)

    def _map(self, function: Callable[[Any], Any], name: str) -> Callable[[int, int, int], None]:
        vectors = self._vectors
        return lambda _n, x, y: vectors.write(y, function(vectors.read(x)), name)

    def _run(self, function: Any, x: Array, *bounds: int | None) -> tuple[int, Iterate]:
        gradient = np.zeros(self._n)
        status = self._call(function, *bounds, x.ctypes.data, gradient.ctypes.data)
        return status, Iterate(self._vectors.take(x), self._vectors.take(gradient), self.getter())

    def _call(self, function: Any, *arguments: int | None) -> int:
        return self._check(self._guard.call(function, self._pointer, *arguments))


def _addresses(box: Box | None) -> tuple[int | None, int | None]:
    return (None, None) if box is None else (box.lower.ctypes.data, box.upper.ctypes.data)
