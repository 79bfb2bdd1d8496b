"""Loads the library that the package carries, and declares its functions."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_long, c_void_p
from pathlib import Path
from typing import Any

_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
PATH = Path(__file__).with_name("_libtrlib" + _SUFFIX)
try:
    _LIBRARY = ctypes.CDLL(str(PATH))
except OSError as error:
    raise ImportError(f"trlib cannot load its library; install it with pip: {error}") from error

_TYPES: dict[str, Any] = {"i": c_long, "f": c_double, "p": c_void_p, "s": c_char_p, "v": None}

OPERATOR = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p, c_void_p)
PROGRESS = CFUNCTYPE(c_int, c_void_p, c_long, c_double, c_double, c_double)
SUM = CFUNCTYPE(c_int, c_void_p, c_long, c_void_p)
DOT = CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, POINTER(c_double))
COMBINE = CFUNCTYPE(c_int, c_void_p, c_void_p, c_double, c_void_p, c_double)
RANDOMIZE = CFUNCTYPE(c_int, c_void_p, c_void_p, c_double)


def declare(name: str, arguments: str, result: str = "i") -> Any:
    """A letter stands for each type: integer, float, pointer, string or void."""
    function = _LIBRARY[f"trlib_{name}"]
    function.argtypes = [_TYPES[letter] for letter in arguments.replace(" ", "")]
    function.restype = _TYPES[result]
    return function


@contextmanager
def flush_log(verbose: int) -> Iterator[None]:
    """Keeps the library's lines in order with those of `print`; each side has its own buffer."""
    if verbose and sys.stdout is not None:
        sys.stdout.flush()
    yield
    # Windows does not find a symbol through the libraries that ours depends on.
    if verbose and hasattr(_LIBRARY, "fflush"):
        _LIBRARY.fflush(None)
