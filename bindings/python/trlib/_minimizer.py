"""A `trlib_ext_solver` that minimises, with an objective's callbacks."""

from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_double, c_int, c_long, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import vector
from ._bounds import Box
from ._guard import Guard
from ._handle import Handle, _free, _get, _message, _set
from ._library import OPERATOR, declare
from ._objective import Objective
from ._types import Array
from ._vectors import Names

_FUNCTION = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, POINTER(c_double))
_HESSIAN = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, c_void_p, c_void_p)
_RENEWAL = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p)
_MONITOR = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, c_void_p, c_long, c_long, *[c_double] * 4)

_new = declare("ext_new_minimizer", "ipppp", "p")
_set_renewal = declare("ext_set_renewal", "ppp")
_set_diagonal = declare("ext_set_diagonal", "ppp")
_set_monitor = declare("ext_set_monitor", "ppp")
_minimize = declare("ext_minimize", "ppp")
_minimize_within = declare("ext_minimize_within", "ppppp")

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
RESULTS = {
    "HESSIAN_PRODUCTS": 108,
    "VALUE": 121,
    "GRADIENT_NORM": 122,
    "RADIUS": 123,
    "STEPS": 124,
    "ACTIVE_BOUNDS": 127,
    "AT_ROUNDING": 128,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Iterate:
    """A point of the run, with the counts up to there."""

    x: Array
    gradient: Array
    value: float
    gradient_norm: float
    radius: float
    steps: int
    products: int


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


class Minimizer(Handle):
    """`set` takes the options of the subproblem, and `configure` those of the method.

    Its owner must call `close`, which returns the library's memory at once.
    """

    def __init__(self, n: int, objective: Objective, vectors: Views | Names[Any]) -> None:
        self._guard = Guard()
        self._callbacks = []
        self._vectors = vectors

        def value(_n: int, x: int, f: Any) -> None:
            f[0] = objective.value(vectors.read(x))

        def into(function: Callable[[Array], Any], name: str) -> Callable[[int, int, int], None]:
            return lambda _n, x, y: vectors.write(y, function(vectors.read(x)), name)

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
        if objective.has_hessian or objective.has_preconditioner:
            renew = self._callback(_RENEWAL, lambda _n, x: objective.renew(vectors.read(x)))
            self._check(_set_renewal(self._pointer, renew, None))
        if objective.has_preconditioner:
            self.set_preconditioner(into(objective.precondition, "a product with precond"))
        if objective.has_diagonal:
            diagonal = self._callback(OPERATOR, into(objective.diagonal, "hess_diagonal"))
            self._check(_set_diagonal(self._pointer, diagonal, None))

    def close(self) -> None:
        _free(self._pointer)
        self._vectors.clear()
        self._pointer = None
        self._callbacks.clear()

    def configure(self, name: str, value: float) -> None:
        if _set(self._pointer, OPTIONS[name], value):
            raise ValueError(f"{name}={value!r}: {self.message()}")

    def set_monitor(self, monitor: Callable[[Iterate, float], bool]) -> None:
        """`monitor` gets each iterate and the ratio of its step. A true result stops the run."""
        vectors = self._vectors

        def show(_n: int, x: int, gradient: int, steps: int, products: int, *reals: float) -> bool:
            value, gradient_norm, radius, ratio = reals
            iterate = Iterate(
                x=vectors.read(x),
                gradient=vectors.read(gradient),
                value=value,
                gradient_norm=gradient_norm,
                radius=radius,
                steps=steps,
                products=products,
            )
            return monitor(iterate, ratio)

        self._check(_set_monitor(self._pointer, self._callback(_MONITOR, show), None))

    def minimize(self, start: Array, box: Box | None) -> tuple[int, Iterate]:
        """Returns the library's status, and where the run ended."""
        x = start
        gradient = np.empty_like(x)
        arrays = [x, gradient] if box is None else [box.lower, box.upper, x, gradient]
        function = _minimize if box is None else _minimize_within
        addresses = [array.ctypes.data for array in arrays]
        status = self._check(self._guard.call(function, self._pointer, *addresses))
        return status, Iterate(
            x=self._vectors.take(x),
            gradient=self._vectors.take(gradient),
            value=self.get("VALUE"),
            gradient_norm=self.get("GRADIENT_NORM"),
            radius=self.get("RADIUS"),
            steps=int(self.get("STEPS")),
            products=int(self.get("HESSIAN_PRODUCTS")),
        )

    def get(self, result: str) -> float:
        return float(_get(self._pointer, RESULTS[result]))

    def message(self) -> str:
        return str(_message(self._pointer).decode())
