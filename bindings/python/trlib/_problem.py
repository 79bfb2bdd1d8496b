"""A function with its bounds, in the form in which the library inspects it at one point."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from ._domain import Domain
from ._minimizer_handle import MinimizerHandle, Views
from ._objective import Functions, Objective
from ._options import configure
from ._ranks import Ranks

T = TypeVar("T")


@dataclass(frozen=True)
class Problem:
    functions: Functions
    domain: Domain
    ranks: Ranks
    accuracy: dict[str, Any]
    """The options `noise` and `precision`."""

    def inspect(self, look: Callable[[MinimizerHandle], T]) -> T:
        """Lends a solver of its own, so that no run is disturbed and no memory is kept."""
        n = self.domain.size
        with self.ranks:
            handle = MinimizerHandle(n, Objective(self.functions, self.domain), Views(n))
            configure(handle, self.accuracy)
        with closing(handle):
            handle.set_ranks(self.ranks, n)
            with self.ranks:
                return look(handle)
