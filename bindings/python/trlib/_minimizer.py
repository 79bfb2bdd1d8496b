"""A `trlib_ext_solver` that minimises, with an objective's callbacks."""

import weakref
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_double, c_int, c_long, c_void_p
from typing import Any

import numpy as np

from ._arrays import vector
from ._guard import Guard
from ._handle import Handle, _free, _get, _message, _set
from ._library import OPERATOR, declare
from ._objective import Objective
from ._types import Array

_FUNCTION = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, POINTER(c_double))
_HESSIAN = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, c_void_p, c_void_p)
_RENEWAL = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p)
_MONITOR = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, c_void_p, c_long, c_long, *[c_double] * 4)

_new = declare("ext_new_minimizer", "ipppp", "p")
_set_renewal = declare("ext_set_renewal", "ppp")
_set_diagonal = declare("ext_set_diagonal", "ppp")
_set_monitor = declare("ext_set_monitor", "ppp")
_minimize = declare("ext_minimize", "ppp")

# The TRLIB_EXT_ keys of trlib_ext_minimize.h.
OPTIONS = {
    "gtol": 21,
    "maxiter": 22,
    "initial_trust_radius": 23,
    "max_trust_radius": 24,
    "eta": 25,
    "noise": 26,
    "precision": 27,
    "global_search": 28,
}
_VALUE, _RADIUS, _STEPS, _PRODUCTS = 121, 123, 124, 108


class _Views(dict[int, Array]):
    """The library's vectors by address. Making a view takes longer than a small product."""

    def __init__(self, n: int) -> None:
        self._at: Callable[[int], Any] = (c_double * n).from_address

    def __missing__(self, address: int) -> Array:
        view = self[address] = np.frombuffer(self._at(address))
        return view


class Minimizer(Handle):
    """`set` takes the options of the subproblem, and `configure` those of the method."""

    def __init__(self, n: int, objective: Objective) -> None:
        self._guard, self._callbacks = Guard(), []
        self._objective, self._views = objective, _Views(n)
        views, shape = self._views, (n,)

        # None of these refers to `self`, so the library's memory is freed with the last reference.
        def value(_n: int, x: int, f: Any) -> None:
            f[0] = objective.value(views[x])

        def into(function: Callable[[Array], Any], name: str) -> Callable[[int, int, int], None]:
            def apply(_n: int, x: int, y: int) -> None:
                image = function(views[x])
                if type(image) is not np.ndarray or image.shape != shape or image.dtype.kind != "f":
                    image = vector(image, name, n)
                views[y][:] = image

            return apply

        multiply = into(objective.multiply, "a product with hess")
        hessian = self._callback(_HESSIAN, lambda n, _x, v, y: multiply(n, v, y))
        self._pointer = _new(
            n,
            self._callback(_FUNCTION, value),
            self._callback(OPERATOR, into(objective.gradient, "the gradient from jac")),
            hessian if objective.has_hessian else None,
            None,
        )
        if not self._pointer:
            raise MemoryError("trlib cannot allocate a solver")
        weakref.finalize(self, _free, self._pointer).atexit = False
        renew = self._callback(_RENEWAL, lambda _n, x: objective.renew(views[x]))
        self._check(_set_renewal(self._pointer, renew, None))
        if objective.has_preconditioner:
            self.set_preconditioner(into(objective.precondition, "a product with precond"))
        if objective.has_diagonal:
            diagonal = self._callback(OPERATOR, into(objective.diagonal, "hess_diagonal"))
            self._check(_set_diagonal(self._pointer, diagonal, None))

    def configure(self, name: str, value: float) -> None:
        if _set(self._pointer, OPTIONS[name], value):
            raise ValueError(f"{name}={value!r}: {self.message()}")

    def set_monitor(self, monitor: Callable[..., bool]) -> None:
        """It gets what a `trlib_ext_monitor` does, from x on. The arrays are the library's own."""
        views = self._views
        callback = self._callback(
            _MONITOR, lambda _n, x, g, *rest: monitor(views[x], views[g], *rest)
        )
        self._check(_set_monitor(self._pointer, callback, None))

    def minimize(self, x: Array) -> tuple[int, dict[str, Any]]:
        """Changes x. Returns the status, and the fields of a result."""
        gradient = np.empty_like(x)
        arrays = x.ctypes.data, gradient.ctypes.data
        status = self._check(self._guard.call(_minimize, self._pointer, *arrays))
        keys = _STEPS, _PRODUCTS, _VALUE, _RADIUS
        steps, products, value, radius = (_get(self._pointer, key) for key in keys)
        state = self._objective.state(x, gradient, (int(steps), int(products)), value, radius)
        return status, state

    def message(self) -> str:
        return str(_message(self._pointer).decode())
