"""Carries exceptions from callbacks across the library, as ctypes would print and drop them."""

import sys
import threading
from collections.abc import Callable
from typing import Any


class Guard:
    def __init__(self) -> None:
        self._error: BaseException | None = None
        # Other ranks may be waiting in a function, so it must be called even after an exception.
        self.skips_calls = True

    def wrap(self, prototype: Any, function: Callable[..., object], *, after_error: int = 1) -> Any:
        """A C callback that returns 1 if `function` returns true or raises.

        Once any callback has raised, it returns `after_error`.
        """

        def trlib_callback(_data: object, *arguments: object) -> int:
            try:
                if self._error is None:
                    return 1 if function(*arguments) else 0
                if not self.skips_calls:
                    function(*arguments)
                return after_error
            except BaseException as error:  # noqa: BLE001 - `call` raises it again
                if self._error is None:
                    self._error = error
                return 1

        return prototype(trlib_callback)

    def call(self, function: Callable[..., int], *arguments: object) -> int:
        """Calls the library, then raises what a callback raised."""
        previous = sys.unraisablehook

        # A signal that arrives during C code, as from Ctrl-C, raises its exception on entry to
        # the next callback, ahead of the `try`. Only the main thread handles signals.
        def rescue(lost: Any) -> None:
            trace = lost.exc_traceback
            if trace is not None and trace.tb_frame.f_code.co_name == "trlib_callback":
                self._error = lost.exc_value
            else:
                previous(lost)

        try:
            if threading.current_thread() is threading.main_thread():
                sys.unraisablehook = rescue
            status = function(*arguments)
        finally:
            if sys.unraisablehook is rescue:
                sys.unraisablehook = previous
            error = self._error
            self._error = None
        if error is not None:
            try:
                raise error
            finally:
                # Its traceback holds this frame, so the cycle would keep every caller's memory.
                del error
        return status
