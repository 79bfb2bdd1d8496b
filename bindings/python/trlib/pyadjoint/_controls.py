"""All controls of a problem as one array, of which each rank holds a slice."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._types import Array
from ._kinds import Kind, Map, kind_of


class Controls:
    """Every method is collective. What all ranks hold, such as a number, counts as rank 0's."""

    def __init__(self, controls: Sequence[Any]) -> None:
        self._controls = controls
        self._kinds = [kind_of(control) for control in controls]
        comms = [kind.comm for kind in self._kinds if kind.comm is not None]
        if len({comm.size for comm in comms}) > 1:
            raise ValueError("the controls must be on the same ranks")
        self.comm = comms[0] if comms and comms[0].size > 1 else None
        self.is_first_rank = self.comm is None or self.comm.rank == 0
        parts = [self._own(kind, kind.read(kind.start)) for kind in self._kinds]
        self._sizes = [part.size for part in parts]
        self.start = np.concatenate(parts)

    def on_any_rank(self, condition: bool) -> bool:
        return condition if self.comm is None else bool(self.comm.allreduce(int(condition)))

    def objects(self, x: Array) -> list[Any]:
        return [kind.new(part) for kind, part in zip(self._kinds, self._split(x), strict=True)]

    def array(self, values: Sequence[Any]) -> Array:
        """Joins a value for each control. None stands for zero."""
        return np.concatenate(
            [
                np.zeros(size) if value is None else self._own(kind, kind.read(value))
                for kind, size, value in zip(self._kinds, self._sizes, values, strict=True)
            ]
        )

    def side(self, bounds: Sequence[Any], no_bound: float) -> Array:
        """Joins the lower or the upper bound of each control."""
        parts = []
        for kind, size, bound in zip(self._kinds, self._sizes, bounds, strict=True):
            entries: Any = no_bound if bound is None else bound
            if not isinstance(entries, Real):
                entries = kind.read_bound(bound)
            is_number = np.ndim(entries) == 0
            parts.append(np.full(size, float(entries)) if is_number else self._own(kind, entries))
        return np.concatenate(parts)

    def riesz(self, chosen: Any) -> Map:
        """The Riesz map of all controls, for the solver's argument `riesz_map`."""
        if not isinstance(chosen, list | tuple):
            chosen = [chosen if kind.is_field else None for kind in self._kinds]
        if len(chosen) != len(self._kinds):
            raise ValueError(f"there are {len(chosen)} Riesz maps for {len(self._kinds)} controls")
        maps = []
        for kind, control, choice in zip(self._kinds, self._controls, chosen, strict=True):
            choices = (choice, vars(control).get("riesz_map"), "L2" if kind.is_field else None)
            maps.append(kind.riesz(next((c for c in choices if c is not None), None)))

        def apply(derivative: Array) -> Array:
            parts = zip(self._kinds, maps, self._split(derivative), strict=True)
            return np.concatenate([self._own(kind, riesz(part)) for kind, riesz, part in parts])

        return apply

    def _own(self, kind: Kind, entries: Array) -> Array:
        return entries if kind.comm is not None or self.is_first_rank else entries[:0]

    def _split(self, x: Array) -> list[Array]:
        parts = np.split(x, np.cumsum(self._sizes)[:-1])
        if self.comm is None:
            return parts
        return [
            self.comm.bcast(part) if kind.comm is None else part
            for kind, part in zip(self._kinds, parts, strict=True)
        ]
