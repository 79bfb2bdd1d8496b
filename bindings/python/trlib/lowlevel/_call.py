"""Passes arrays and output scalars to the classic functions."""

from collections.abc import Callable
from ctypes import byref, c_double, c_long
from typing import Any

import numpy as np

from .._arrays import real_number
from .._library import declare

INTEGER, REAL = np.dtype(c_long), np.dtype(c_double)
# verbose, unicode, prefix, fout and timing.
LOG = "iispp"
NO_LOG = (0, 0, b"", None, None)


def bind(name: str, arguments: str) -> Callable[..., int]:
    function = declare(name, arguments)
    pointers = [letter == "p" for letter in arguments.replace(" ", "")]

    def call(*values: object) -> int:
        # An array in the place of a number, such as np.array(1.0), must not become its address.
        pairs = zip(values, pointers, strict=True)
        return int(function(*[_address(value) if pointer else value for value, pointer in pairs]))

    return call


def reals(**values: Any) -> list[float]:
    """The values as floats. An error names the argument, which one from ctypes would not."""
    return [real_number(value, name) for name, value in values.items()]


def integers(**values: Any) -> list[int]:
    """The same for integers, where ctypes would wrap a large one around in silence."""
    for name, value in values.items():
        if not real_number(value, name).is_integer() or c_long(int(value)).value != value:
            raise ValueError(f"{name} must be a whole number that fits a C long, not {value!r}")
    return [int(value) for value in values.values()]


def check_array(
    name: str, array: object, dtype: np.dtype[Any], size: int, *, written: bool = True
) -> None:
    """For an array that the library uses in place, so that a converted copy will not do."""
    if not isinstance(array, np.ndarray):
        fault = f"is of type {type(array).__name__}"
    elif array.dtype != dtype:
        fault = f"holds {array.dtype}"
    elif not (array.flags.c_contiguous and array.flags.aligned):
        fault = "is strided or misaligned"
    elif written and not array.flags.writeable:
        fault = "is read-only"
    elif array.size < size:
        raise ValueError(f"{name} must have {size} entries, but has {array.size}")
    else:
        return
    kind = "contiguous, writable" if written else "contiguous"
    raise TypeError(f"{name} must be a {kind} array of {dtype}, but {fault}")


def _address(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    return byref(value) if isinstance(value, c_long | c_double) else value
