"""A reduced functional as functions of x that may be called in any order."""

import operator
from typing import Any

import numpy as np

from .._types import Array
from ._controls import Controls


class Tape:
    """pyadjoint's derivative belongs to its last value, and its Hessian to its last derivative.

    This replays whichever of the two the tape lacks at x, and nothing that it has.
    """

    def __init__(self, functional: Any, controls: Controls, sign: float) -> None:
        self._functional = functional
        self._controls = controls
        self._sign = sign
        # Before Control had a Riesz map, an option chose one, and its default varied.
        has_riesz_map = "riesz_map" in vars(functional.controls[0])
        self._as_dual = {} if has_riesz_map else {"options": {"riesz_representation": "l2"}}
        self._x: Array | None = None
        self._checkpoints: list[Any] = []
        self._value = np.nan
        self._derivative: Array | None = None

    def value(self, x: Array) -> float:
        """This rank's share."""
        self.move_to(x)
        return self._sign * self._value if self._controls.is_first_rank else 0.0

    def derivative(self, x: Array) -> Array:
        self.move_to(x)
        if self._derivative is None:
            self._derivative = self._array(self._functional.derivative(**self._as_dual))
        return self._derivative

    def hessian(self, x: Array, v: Array) -> Array:
        self.derivative(x)
        return self._array(self._functional.hessian(self.arguments(v), **self._as_dual))

    def arguments(self, x: Array) -> Any:
        """One object or a list, as the user gave the controls."""
        return self._functional.controls.delist(self._controls.objects(x))

    def move_to(self, x: Array) -> None:
        # A step may leave one rank's slice as it is, and a callback may replay the tape.
        is_there = (
            self._x is not None
            and np.array_equal(x, self._x)
            and all(map(operator.is_, self._checkpoints, self._present_checkpoints()))
        )
        if self._controls.on_any_rank(not is_there):
            self._x = self._derivative = None
            self._value = float(self._functional(self.arguments(x)))
            self._x, self._checkpoints = x.copy(), self._present_checkpoints()

    def _present_checkpoints(self) -> list[Any]:
        return [control.data() for control in self._functional.controls]

    def _array(self, duals: Any) -> Array:
        duals = duals if isinstance(duals, list | tuple) else [duals]
        if varied := getattr(self._functional, "derivative_components", None):
            duals = [dual if index in varied else None for index, dual in enumerate(duals)]
        return self._sign * self._controls.array(duals)
