"""A user's function and its derivatives, in each of the forms that SciPy takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import product, real_number, vector
from ._differences import Differences
from ._domain import Domain, OwnVectors
from ._types import Array

DIFFERENCES = ("2-point", "3-point", "cs")
Product = Callable[[Array], Any]


@dataclass(frozen=True, kw_only=True)
class Functions:
    """The arguments of `minimize` that have these names."""

    fun: Any
    jac: Any
    hess: Any
    hessp: Any
    precond: Any
    hess_diagonal: Any
    args: tuple[Any, ...]

    def __post_init__(self) -> None:
        named = isinstance(self.jac, str) and self.jac in DIFFERENCES
        if not (self.has_gradient or named or self.jac is None or self.jac is False):
            raise ValueError(f"jac must be callable, True, None or one of {DIFFERENCES}")
        if not (self.hess_diagonal is None or callable(self.hess_diagonal)):
            raise ValueError("hess_diagonal must be callable")
        if self.hess_diagonal is not None and self.precond is not None:
            raise ValueError("give hess_diagonal or precond, not both")

    @property
    def has_gradient(self) -> bool:
        return self.jac is True or callable(self.jac)

    def source_of_products(self) -> str:
        """One of "hess", "hessp", "update" and `DIFFERENCES`."""
        hess = self.hess
        if callable(hess) and not isinstance(hess, type):
            return "hess"
        if callable(self.hessp):
            return "hessp"
        if self.hessp is not None:
            raise ValueError("hessp must be callable")
        if hess is None or (isinstance(hess, str) and hess in DIFFERENCES):
            return hess or "2-point"
        if hasattr(hess, "initialize") and not isinstance(hess, type):
            return "update"
        raise ValueError(f"hess must be callable, a HessianUpdateStrategy or one of {DIFFERENCES}")


class Objective:
    """Calls the user's functions and counts the calls.

    Every array that a method takes is a copy, which it may keep or hand to the user.
    """

    def __init__(self, functions: Functions, domain: Domain, start: Array) -> None:
        self._functions = functions
        self._domain = domain
        self._source = functions.source_of_products()
        if self._source in DIFFERENCES:
            self._source = "2-point"
        # Ranks must not skip a call because their own slice has not moved.
        self.reuses_gradient = not isinstance(domain, OwnVectors)
        self.has_hessian = self._source != "2-point"
        self.has_preconditioner = functions.precond is not None
        self.has_diagonal = functions.hess_diagonal is not None
        self.counts = {"nfev": 0, "njev": 0, "nhev": 0}
        # The point of the last value, as bytes, and what a gradient there can use of that call.
        self._valued_at: bytes | None = None
        self._last_value = math.nan
        self._gradient_with_value: Any = None
        # The iterate of the products, and what multiplies there.
        self._iterate = start
        self._hessian: Any = None
        self._multiply_by_hessian: Product | None = None
        self._precondition: Product | None = None
        # For a HessianUpdateStrategy, each is a point and its gradient, as the rows of an array.
        self._last_gradient: Any = None
        self._last_update: Any = None
        self._differences: Differences | None = None
        if not functions.has_gradient:
            self._differences = Differences(self._value, domain, start)
            self._valued_at = start.tobytes()
            self._last_value = self._differences.first_value

    @property
    def precision(self) -> float:
        """The relative error of the gradient, as far as it is known before the run."""
        if self._differences is None:
            return self._domain.epsilon
        return self._differences.relative_error

    def value(self, x: Array) -> float:
        if self._functions.jac is True:
            return real_number(self._value_and_gradient(x), "the value of fun")
        if self._differences is None:
            return self._value(x)
        if self._valued_at != x.tobytes():
            self._valued_at = x.tobytes()
            self._last_value = self._value(x)
        return self._last_value

    def gradient(self, x: Any) -> Any:
        if self._source != "update":
            return self._gradient(x)
        point = self._domain.rounded(x)
        gradient = vector(self._gradient(x), "the gradient from jac", point.size)
        self._last_gradient = np.array([point, gradient])
        return gradient

    def diagonal(self, x: Array) -> Any:
        return self._functions.hess_diagonal(self._domain.argument(x), *self._functions.args)

    def renew(self, x: Array) -> None:
        """Makes x the point of the products that follow."""
        self._iterate = x
        if self._source == "hess":
            self._hessian = self._call("nhev", self._functions.hess, self._domain.copy(x))
            self._multiply_by_hessian = self._product(self._hessian, "hess")
        elif self._source == "update":
            self._update()
        precond = self._functions.precond
        # A LinearOperator is callable too.
        if callable(precond) and not hasattr(precond, "matvec"):
            inverse = precond(self._domain.argument(self._domain.copy(x)), *self._functions.args)
            self._precondition = self._product(inverse, "precond")
        elif precond is not None and self._precondition is None:
            self._precondition = self._product(precond, "precond")

    def multiply(self, v: Array) -> Any:
        if self._multiply_by_hessian is not None:
            return self._multiply_by_hessian(v)
        return _in_type(self._domain.dtype, self._hessp, v)

    def precondition(self, v: Array) -> Any:
        assert self._precondition is not None, "the library renews before its first product"
        return self._precondition(v)

    def final_hessian(self, x: Array) -> dict[str, Any]:
        """The `hess` field, if there is one. As in SciPy, `nhev` leaves this call out."""
        if self._source != "hess":
            return {}
        if (
            self._hessian is not None
            and self._key(x) is not None
            and np.array_equal(x, self._iterate)
        ):
            return {"hess": self._hessian}
        return {"hess": self._functions.hess(self._domain.argument(x), *self._functions.args)}

    def _value(self, x: Array) -> float:
        return real_number(self._call("nfev", self._functions.fun, x), "the value of fun")

    def _value_and_gradient(self, x: Any) -> Any:
        """Returns the value, and keeps the gradient."""
        self._valued_at = self._key(x)
        value, self._gradient_with_value = self._call("nfev", self._functions.fun, x)
        return value

    def _key(self, x: Any) -> Any:
        return x.tobytes() if self.reuses_gradient else None

    def _gradient(self, x: Any) -> Any:
        if self._differences is not None:
            self.counts["njev"] += 1
            return self._differences.gradient(self._value, x, self.value(self._domain.copy(x)))
        if self._functions.jac is not True:
            return self._call("njev", self._functions.jac, x)
        self.counts["njev"] += 1
        if self._valued_at != self._key(x) or self._valued_at is None:
            self._value_and_gradient(x)
        return self._gradient_with_value

    def _hessp(self, v: Array) -> Any:
        self.counts["nhev"] += 1
        x = self._domain.argument(self._domain.copy(self._iterate))
        return self._functions.hessp(x, v, *self._functions.args)

    def _product(self, operator: Any, name: str) -> Product:
        if isinstance(self._domain, OwnVectors):
            if not callable(operator):
                raise TypeError(f"with a vector space, {name} must give a function of a vector")
            return operator  # type: ignore[no-any-return]
        multiply = product(operator, name, self._iterate.size)
        dtype = self._domain.dtype
        # A matrix is better applied in double precision, but a function may insist on x's type.
        return (lambda v: _in_type(dtype, multiply, v)) if callable(operator) else multiply

    def _update(self) -> None:
        strategy = self._functions.hess
        if self._last_update is None:
            strategy.initialize(self._iterate.size, "hess")
            self._multiply_by_hessian = strategy.dot
        else:
            move, change = self._last_gradient - self._last_update
            if np.isfinite(change).all() and change.any():
                strategy.update(move, change)
        self._last_update = self._last_gradient

    def _call(self, counter: str, function: Any, x: Any) -> Any:
        self.counts[counter] += 1
        return function(self._domain.argument(x), *self._functions.args)


def _in_type(dtype: Any, multiply: Product, v: Array) -> Any:
    """Calls a linear map with a vector of that type, scaled so that it fits the type's range."""
    if dtype == np.float64:
        return multiply(v)
    exponent = math.frexp(np.abs(v).max(initial=0))[1]
    with np.errstate(under="ignore"):
        scaled = np.ldexp(v, -exponent).astype(dtype)
    return np.ldexp(vector(multiply(scaled), "a product", v.size), exponent)
