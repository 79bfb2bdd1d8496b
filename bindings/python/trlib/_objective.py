"""A user's function and its derivatives, in each of the forms that SciPy takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import product, real_number, vector
from ._types import Array

DIFFERENCES = ("2-point", "3-point", "cs")


def _is_function(value: Any) -> bool:
    """A LinearOperator is callable too."""
    return callable(value) and not hasattr(value, "matvec")


class Objective:
    """Counts the calls of the user's functions, each of which gets a copy of x in `dtype`."""

    def __init__(self, functions: dict[str, Any], args: Any, dtype: Any) -> None:
        self._fun, self._jac = functions["fun"], functions["jac"]
        self._hess, self._hessp = functions["hess"], functions["hessp"]
        self._precond, self._diagonal = functions["precond"], functions["hess_diagonal"]
        self._args, self._dtype = args if isinstance(args, tuple) else (args,), dtype
        self._check()
        self._product_at = self._choose_product()
        self.has_hessian = self._product_at is not None
        self.has_preconditioner = self._precond is not None
        self.has_diagonal = self._diagonal is not None
        self.counts = {"nfev": 0, "njev": 0, "nhev": 0}
        # Each is a point and what was last computed there, or None.
        self._with_value: Any = None
        self._last_gradient: Any = None
        self._last_update: Any = None
        self._last_hessian: Any = None

    def value(self, x: Array) -> float:
        value = self._call("nfev", self._fun, x)
        if self._jac is True:
            value, gradient = value
            self._with_value = x.copy(), gradient
        return real_number(value, "the value of fun")

    def gradient(self, x: Any) -> Any:
        if self._jac is not True:
            gradient = self._call("njev", self._jac, x)
        else:
            self.counts["njev"] += 1
            last_x, gradient = self._with_value
            if not np.array_equal(x, last_x):
                _, gradient = self._call("nfev", self._fun, x)
        if self._product_at == self._updated:
            self._last_gradient = self.point(x), vector(gradient, "the gradient from jac").copy()
        return gradient

    def diagonal(self, x: Array) -> Any:
        return self._diagonal(x.astype(self._dtype), *self._args)

    def renew(self, x: Array) -> None:
        if self._product_at is not None:
            self._multiply = self._product_at(x.copy())
        if _is_function(self._precond):
            inverse = self._precond(x.astype(self._dtype), *self._args)
            self._precondition = product(inverse, "precond", x.size)
        elif self._precond is not None and not hasattr(self, "_precondition"):
            self._precondition = product(self._precond, "precond", x.size)

    def multiply(self, v: Array) -> Any:
        return self._multiply(v.copy())

    def precondition(self, v: Array) -> Any:
        return self._precondition(v.copy())

    def point(self, x: Array) -> Array:
        """A copy of x as the user's functions see it, in double precision."""
        return x.astype(self._dtype).astype(np.float64, copy=False)

    def state(
        self, x: Array, gradient: Array, work: tuple[int, int], value: float, radius: float
    ) -> dict[str, Any]:
        """The fields that every result has. `work` is the steps and the products."""
        point = {"x": self.point(x), "fun": value, "jac": gradient.copy()}
        counts = {"nit": work[0], "hess_products": work[1], **self.counts}
        return point | counts | {"trust_radius": radius}

    def final_hessian(self, x: Array) -> dict[str, Any]:
        """The `hess` field, if there is one. As in SciPy, `nhev` leaves this call out."""
        if not callable(self._hess):
            return {}
        if self._last_hessian is not None and np.array_equal(x, self._last_hessian[0]):
            return {"hess": self._last_hessian[1]}
        return {"hess": self._hess(x.astype(self._dtype), *self._args)}

    def _check(self) -> None:
        if not (self._jac is True or callable(self._jac)):
            raise ValueError("trlib.minimize needs the gradient: jac must be callable or True")
        if not (self._diagonal is None or callable(self._diagonal)):
            raise ValueError("hess_diagonal must be callable")
        if self._diagonal is not None and self._precond is not None:
            raise ValueError("give hess_diagonal or precond, not both")

    def _choose_product(self) -> Callable[[Array], Callable[[Array], Any]] | None:
        """What makes the product at an x. None leaves forward differences to the library."""
        hess = self._hess
        if callable(hess) and not isinstance(hess, type):
            return self._evaluated
        if callable(self._hessp):
            return lambda x: lambda v: self._call("nhev", self._hessp, x, v)
        if self._hessp is not None:
            raise ValueError("hessp must be callable")
        if hess is None or (isinstance(hess, str) and hess in DIFFERENCES):
            return {"3-point": self._central, "cs": self._complex_step}.get(hess or "")
        if hasattr(hess, "initialize") and not isinstance(hess, type):
            return self._updated
        raise ValueError(f"hess must be callable, a HessianUpdateStrategy or one of {DIFFERENCES}")

    def _evaluated(self, x: Array) -> Callable[[Array], Any]:
        self._last_hessian = x, self._call("nhev", self._hess, x)
        return product(self._last_hessian[1], "hess", x.size)

    def _updated(self, x: Array) -> Any:
        if self._last_update is None:
            self._hess.initialize(x.size, "hess")
        else:
            move, change = np.subtract(self._last_gradient, self._last_update)
            if np.isfinite(change).all() and change.any():
                self._hess.update(move, change)
        self._last_update = self._last_gradient
        return self._hess.dot

    def _central(self, x: Array) -> Callable[[Array], Any]:
        def gradient(at: Array) -> Array:
            return vector(self.gradient(at), "the gradient from jac", x.size).copy()

        # The cube root balances the errors of truncation and rounding.
        spacing = float(np.finfo(self._dtype).eps) ** (1 / 3) * (1 + np.linalg.norm(x))
        return _homogeneous(spacing, lambda d: (gradient(x + d) - gradient(x - d)) / 2)

    def _complex_step(self, x: Array) -> Callable[[Array], Any]:
        # Nothing cancels, so the spacing need only hide the error of truncation.
        spacing = float(np.finfo(self._dtype).eps) * (np.abs(x).max(initial=0) or 1)
        return _homogeneous(spacing, lambda d: np.imag(self.gradient(x + 1j * d)))

    def _call(self, counter: str, function: Any, x: Any, *more: Array) -> Any:
        self.counts[counter] += 1
        dtype = self._dtype if x.dtype.kind == "f" else np.result_type(self._dtype, np.complex64)
        return function(x.astype(dtype), *more, *self._args)


def _homogeneous(spacing: float, change: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """The linear map that `change` is for vectors as short as `spacing`."""

    def multiply(v: Array) -> Any:
        largest = np.abs(v).max(initial=0)
        if not 0 < largest < np.inf:
            return v
        length = largest * np.linalg.norm(v / largest)
        return change(v / length * spacing) / spacing * length

    return multiply
