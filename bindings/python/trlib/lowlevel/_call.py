"""Passes arrays and output scalars to the classic functions."""

from collections.abc import Callable
from ctypes import byref, c_double, c_long

import numpy as np

from .._library import declare

INTEGER = np.dtype(c_long)
# verbose, unicode, prefix, fout and timing.
LOG = "iispp"
NO_LOG = (0, 0, b"", None, None)


def bind(name: str, arguments: str) -> Callable[..., int]:
    function = declare(name, arguments)
    return lambda *values: int(function(*map(_convert, values)))


def _convert(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    return byref(value) if isinstance(value, c_long | c_double) else value
