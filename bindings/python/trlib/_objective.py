"""A user's function and its derivatives, in each of the forms that SciPy takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ._arrays import real_number
from ._domain import Domain
from ._types import Array

# SciPy's names for its differences. The library chooses its own.
DIFFERENCES = ("2-point", "3-point", "cs")
Source = Literal["hess", "hessp", "update"] | None


@dataclass(frozen=True, kw_only=True)
class Functions:
    """The arguments of `minimize` that have these names."""

    fun: Any
    jac: Any
    """A function, True or None."""
    hess: Any
    hessp: Any
    source: Source
    """What gives products with the Hessian. With None the library takes differences."""
    precond: Any
    hess_diagonal: Any
    args: tuple[Any, ...]


def read_functions(
    fun: Any,
    args: Any,
    *,
    jac: Any,
    hess: Any,
    hessp: Any,
    precond: Any = None,
    hess_diagonal: Any = None,
) -> Functions:
    # `scipy.optimize.minimize` hides jac=True behind a cache, which ranks would hit differently.
    if type(fun).__name__ == "MemoizeJac" and jac == getattr(fun, "derivative", False):
        fun, jac = fun.fun, True
    if jac is False or (isinstance(jac, str) and jac in DIFFERENCES):
        jac = None
    if not (jac is None or jac is True or callable(jac)):
        raise ValueError(f"jac must be callable, True, None or one of {DIFFERENCES}")
    if not (hess_diagonal is None or callable(hess_diagonal)):
        raise ValueError("hess_diagonal must be callable")
    if hess_diagonal is not None and precond is not None:
        raise ValueError("give hess_diagonal or precond, not both")
    return Functions(
        fun=fun,
        jac=jac,
        hess=hess,
        hessp=hessp,
        source=_source(hess, hessp),
        precond=precond,
        hess_diagonal=hess_diagonal,
        args=args if isinstance(args, tuple) else (args,),
    )


def _source(hess: Any, hessp: Any) -> Source:
    if callable(hess) and not isinstance(hess, type):
        return "hess"
    if callable(hessp):
        return "hessp"
    if hessp is not None:
        raise ValueError("hessp must be callable")
    if hess is None or (isinstance(hess, str) and hess in DIFFERENCES):
        return None
    if hasattr(hess, "initialize") and not isinstance(hess, type):
        return "update"
    raise ValueError(f"hess must be callable, a HessianUpdateStrategy or one of {DIFFERENCES}")


class Updates:
    """Feeds a SciPy `HessianUpdateStrategy` with the iterates and their gradients."""

    def __init__(self, strategy: Any, n: int) -> None:
        strategy.initialize(n, "hess")
        self._strategy = strategy
        # Each is a point and its gradient, as the rows of an array.
        self._latest: Any = None
        self._used: Any = None

    def see(self, x: Array, gradient: Array) -> None:
        self._latest = np.array([x, gradient])

    def renew(self) -> None:
        if self._used is not None:
            move, change = self._latest - self._used
            if np.isfinite(change).all() and change.any() and move.any():
                self._strategy.update(move, change)
        self._used = self._latest


class Objective:
    """Calls the user's functions. Every array that a method takes is a copy of its own."""

    def __init__(self, functions: Functions, domain: Domain) -> None:
        self.functions = functions
        self._domain = domain
        self.hessian_calls = 0
        self.updates: Updates | None = None
        # The point of the last renewal, and what multiplies there.
        self._iterate: Any = None
        self._hessian: Any = None
        self._multiply: Any = None
        self._precondition: Any = None
        if functions.source == "update":
            self.updates = Updates(functions.hess, domain.size)
            self._multiply = functions.hess.dot
        # A LinearOperator is callable too.
        precond = functions.precond
        self._renews_precond = callable(precond) and not hasattr(precond, "matvec")
        if precond is not None and not self._renews_precond:
            self._precondition = domain.product(precond, "precond")
        self.needs_renewal = self._renews_precond or functions.source in ("hess", "update")

    def value(self, x: Any) -> float:
        return real_number(self._call(self.functions.fun, x), "the value of fun")

    def gradient(self, x: Any) -> Any:
        return self._call(self.functions.jac, x)

    def value_and_gradient(self, x: Any) -> tuple[float, Any]:
        value, gradient = self._call(self.functions.fun, x)
        return real_number(value, "the value of fun"), gradient

    def diagonal(self, x: Array) -> Any:
        return self._call(self.functions.hess_diagonal, x)

    def renew(self, x: Any) -> None:
        """Makes x the point of the products that follow."""
        self._iterate = x
        if self.functions.source == "hess":
            self.hessian_calls += 1
            self._hessian = self._call(self.functions.hess, self._domain.copy(x))
            self._multiply = self._domain.product(self._hessian, "hess")
        elif self.updates is not None:
            self.updates.renew()
        if self._renews_precond:
            inverse = self._call(self.functions.precond, self._domain.copy(x))
            self._precondition = self._domain.product(inverse, "precond")

    def multiply(self, x: Any, v: Any) -> Any:
        """Only `hessp` needs x."""
        if self._multiply is not None:
            return self._multiply(v)
        self.hessian_calls += 1
        hessp, point, args = self.functions.hessp, self._domain.argument(x), self.functions.args
        return self._domain.in_type(lambda w: hessp(point, w, *args), v)

    def precondition(self, v: Any) -> Any:
        return self._precondition(v)

    def is_renewed_at(self, x: Any) -> bool:
        return self._iterate is not None and self._domain.are_equal(x, self._iterate)

    def hessian(self, x: Any, *, is_renewed: bool) -> Any:
        """The result of `hess` at x. As in SciPy, `nhev` leaves this call out."""
        return self._hessian if is_renewed else self._call(self.functions.hess, x)

    def _call(self, function: Callable[..., Any], x: Any) -> Any:
        return function(self._domain.argument(x), *self.functions.args)
