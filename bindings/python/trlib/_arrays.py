"""Turns what a user passes into vectors and products, or says what is wrong with it."""

from collections.abc import Callable
from ctypes import c_double
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._types import Array


class Matrix(Protocol):
    """A sparse matrix, a LinearOperator, or anything else with a shape and `@`."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __matmul__(self, vector: Any, /) -> Any: ...


Operator = ArrayLike | Matrix | Callable[[Array], ArrayLike]


def real_array(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if value is not None and array.dtype.kind in "biufO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from error
    raise TypeError(f"{name} must hold real numbers, not {None if value is None else array.dtype}")


def real_number(value: Any, name: str) -> float:
    if isinstance(value, (float, int)):
        return float(value)
    array = real_array(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be a number, but has shape {array.shape}")
    return float(array.item())


def vector(value: Any, name: str, n: int | None = None) -> Array:
    """A flat view of a vector, a column or a row."""
    array = real_array(value, name)
    flat = array.ndim < 2 or (array.ndim == 2 and 1 in array.shape)
    if not flat or n not in (None, array.size):
        length = "" if n is None else f" of length {n}"
        raise ValueError(f"{name} must be a vector{length}, but has shape {array.shape}")
    return array.reshape(-1)


def finite_vector(value: Any, name: str, n: int | None = None) -> Array:
    """A contiguous copy."""
    array = vector(value, name, n).copy()
    finite = np.isfinite(array)
    if not finite.all():
        index = finite.argmin()
        raise ValueError(f"{name} must be finite, but entry {index} is {array[index]}")
    return array


def product(operator: Any, name: str, n: int) -> Callable[[Array], Any]:
    if hasattr(operator, "tocsr"):
        operator = operator.tocsr()
    elif callable(operator) and not hasattr(operator, "matvec"):
        return operator  # type: ignore[no-any-return]
    elif hasattr(operator, "__array__") or not hasattr(operator, "shape"):
        operator = real_array(operator, name)
        if operator.size == 1:
            operator = operator.reshape(1, 1)
    if tuple(operator.shape) != (n, n):
        raise ValueError(f"{name} must have shape {(n, n)}, but has shape {operator.shape}")
    return getattr(operator, "matvec", None) or operator.__matmul__  # type: ignore[no-any-return]


class Arrays:
    """Vectors that are the library's own arrays."""

    def __init__(self, grad: Any) -> None:
        array = real_array(grad, "grad")
        self._shape = array.shape or (1,)
        self.gradient = finite_vector(array, "grad")

    def operator(self, operator: Any, name: str) -> Callable[[int, int, int], None]:
        multiply = product(operator, name, self.gradient.size)
        at: Callable[[int], Any] = (c_double * self.gradient.size).from_address
        shape = self.gradient.shape

        def apply(n: int, x: int, y: int) -> None:
            # A copy, since the user may keep or change it.
            image = multiply(np.frombuffer(at(x)).copy())
            if type(image) is not np.ndarray or image.shape != shape or image.dtype.kind != "f":
                image = vector(image, f"a product with {name}", n)
            np.frombuffer(at(y))[:] = image

        return apply

    def take(self, step: Array) -> Array:
        return step.reshape(self._shape)
