"""The points that a user's functions may be given: of the type of x0, and within the bounds."""

from typing import Any

import numpy as np

from ._bounds import Box
from ._types import Array


class Domain:
    """The library works in double precision. This rounds its points if x0 has a shorter type."""

    def __init__(self, type_of_x0: Any, box: Box | None) -> None:
        self.box = box
        self.is_short = type_of_x0 in (np.float32, np.float16)
        self.dtype = np.dtype(type_of_x0 if self.is_short else np.float64)
        self.epsilon = float(np.finfo(self.dtype).eps)
        # Rounding keeps a point of the inner box inside the bounds.
        self.inner_box = box
        if box is not None and self.is_short:
            self.inner_box = box.rounded_inwards(self.dtype)
            if self.inner_box is None:
                # Some range holds no number of the short type. The bounds matter more than it does.
                self.inner_box = box
                self.dtype = np.dtype(np.float64)
        self._rounds = self.dtype != np.float64

    def argument(self, x: Any) -> Any:
        """x as the user's functions get it. This may be x itself, which they may change."""
        if not self._rounds:
            return x
        if x.dtype.kind == "c":
            return (self.argument(x.real) + 1j * x.imag).astype(np.complex64)
        return (x if self.inner_box is None else self.inner_box.clip(x)).astype(self.dtype)

    def copy(self, x: Any) -> Any:
        return x.copy()

    def rounded(self, x: Array) -> Array:
        """A copy of `argument(x)` in double precision."""
        return np.array(self.argument(x), np.float64)

    def reported(self, x: Array) -> Array:
        """The same, except that a variable on a bound equals it even if the type cannot."""
        if self.box is None or not self._rounds:
            return self.rounded(x)
        return np.where(self.box.on_a_bound(x), x, self.rounded(x))


class OwnVectors(Domain):
    """The user's own vectors, which their functions promise not to change."""

    def __init__(self) -> None:
        super().__init__(np.float64, None)

    def copy(self, x: Any) -> Any:
        return x

    rounded = reported = copy
