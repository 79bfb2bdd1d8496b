"""The vector-free form: each of the library's arrays only names one of the user's objects."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from ._types import Array, V


def _dot_method(x: Any, y: Any) -> Any:
    return x.dot(y)


@dataclass(frozen=True, kw_only=True)
class VectorSpace(Generic[V]):
    """Arithmetic on the user's own vectors. No function may change its arguments.

    The vectors may be in single precision, which the solver notices.
    """

    dot: Callable[[V, V], float] = _dot_method
    """⟨x, y⟩. Default `x.dot(y)`."""
    scale: Callable[[float, V], V] = operator.mul
    """A new vector a·x. Default `a * x`."""
    add: Callable[[V, V], V] = operator.add
    """A new vector x + y. Default `x + y`."""
    random: Callable[[int], V] | None = None
    """A random vector for a seed. Only `global_search`, and `equality` with g = 0, need it."""
    nbytes: int = 0
    """What a vector counts against `memory_budget`. With 0 the whole basis is kept."""
    size: int | None = None
    """The number of variables in a vector, if known. It can save a small problem a few products."""


class Names(Generic[V]):
    """The user's objects by the address of the array that stands for each."""

    def __init__(self, space: VectorSpace[V], grad: V) -> None:
        self._space = space
        self.gradient: Array = np.zeros(1)
        self._objects = {self.gradient.ctypes.data: space.scale(1.0, grad)}

    def operator(self, function: Any, name: str) -> Callable[[int, int, int], None]:
        if not callable(function):
            raise TypeError(f"with a vector space, {name} must be callable")

        def apply(_n: int, x: int, y: int) -> None:
            self.write(y, function(self._objects[x]), name)

        return apply

    def read(self, x: int) -> V:
        return self._objects[x]

    def write(self, y: int, image: V | None, name: str) -> None:
        if image is None:
            raise TypeError(f"{name} must return a vector, but returned None")
        # A copy, since the user may fill the same object every time.
        self._objects[y] = self._space.scale(1.0, image)

    def dot(self, x: int, y: int, result: Any) -> None:
        result[0] = float(self._space.dot(self._objects[x], self._objects[y]))

    def combine(self, y: int, a: float, x: int, b: float) -> None:
        if b == 0:
            self._objects[y] = self._space.scale(a, self._objects[x])
        else:
            self._objects[y] = self._space.add(self._term(a, x), self._term(b, y))

    def randomize(self, x: int, seed: float) -> None:
        if self._space.random is None:
            raise ValueError("global_search, and equality with grad = 0, need VectorSpace.random")
        self._objects[x] = self._space.random(int(seed))

    def take(self, step: Array) -> V:
        return self._objects.pop(step.ctypes.data)

    def clear(self) -> None:
        self._objects.clear()

    def _term(self, factor: float, x: int) -> V:
        return self._objects[x] if factor == 1 else self._space.scale(factor, self._objects[x])
