"""The points that a user's functions may be given: of the type of x0, and within the bounds."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import product, vector
from ._bounds import Box
from ._types import Array

Product = Callable[[Any], Any]


class Domain:
    """The library works in double precision. This rounds its points if x0 has a shorter type."""

    def __init__(self, size: int, type_of_x0: Any, box: Box | None) -> None:
        self.size = size
        self.box = box
        is_short = type_of_x0 in (np.float32, np.float16)
        self._dtype = np.dtype(type_of_x0 if is_short else np.float64)
        self.epsilon = float(np.finfo(self._dtype).eps)
        # Rounding keeps a point of the inner box inside the bounds.
        self._inner_box = None
        if box is not None and is_short:
            self._inner_box = box.rounded_inwards(self._dtype)
            if self._inner_box is None:
                # Some range holds no number of the short type. The bounds matter more than it does.
                self._dtype = np.dtype(np.float64)
        self._rounds = self._dtype != np.float64

    def argument(self, x: Any) -> Any:
        """x as the user's functions get it. This may be x itself, which they may change."""
        if not self._rounds:
            return x
        return (x if self._inner_box is None else self._inner_box.clip(x)).astype(self._dtype)

    def reported(self, x: Any) -> Any:
        """A copy of that in double precision, except that a variable on a bound equals it."""
        rounded = np.array(self.argument(x), np.float64)
        if self.box is None or not self._rounds:
            return rounded
        return np.where(self.box.sides(x), x, rounded)

    def copy(self, x: Any) -> Any:
        return x.copy()

    def are_equal(self, x: Any, y: Any) -> bool:
        return bool(np.array_equal(x, y))

    def product(self, operator: Any, name: str) -> Product:
        multiply = product(operator, name, self.size)
        # A matrix is better applied in double precision, but a function may insist on x's type.
        if self._rounds and callable(operator):
            return lambda v: self.in_type(multiply, v)
        return multiply

    def in_type(self, multiply: Product, v: Array) -> Any:
        """Calls a linear map with a vector of x's type, scaled so that it fits the type's range."""
        if not self._rounds:
            return multiply(v)
        exponent = math.frexp(np.abs(v).max(initial=0))[1]
        with np.errstate(under="ignore"):
            scaled = np.ldexp(v, -exponent).astype(self._dtype)
        return np.ldexp(vector(multiply(scaled), "a product", v.size), exponent)


class OwnVectors(Domain):
    """The user's own vectors, which their functions promise not to change."""

    def __init__(self) -> None:
        super().__init__(1, np.float64, None)  # one entry names a vector

    def reported(self, x: Any) -> Any:
        return x

    def copy(self, x: Any) -> Any:
        return x

    def are_equal(self, x: Any, y: Any) -> bool:
        return x is y

    def product(self, operator: Any, name: str) -> Product:
        if not callable(operator):
            raise TypeError(f"with a vector space, {name} must give a function of a vector")
        return operator  # type: ignore[no-any-return]
