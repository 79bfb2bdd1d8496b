"""Options and results of a solve."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _constants as c

Array = NDArray[np.float64]
V = TypeVar("V")


class Status(IntEnum):
    """Why a solve ended. The step is feasible in every case."""

    CONVERGED = c.CONVERGED
    ITERATION_LIMIT = c.ITERATION_LIMIT
    STOPPED = c.STOPPED
    STOPPED_EARLY = c.STOPPED_EARLY
    INACCURATE = c.INACCURATE


@dataclass(frozen=True)
class Progress:
    """The minimiser so far, as the `progress` callback sees it."""

    iterations: int
    multiplier: float
    objective: float
    residual: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Generic[V]):
    """A step s with (H + λM)s ≈ −g. The product counts cover only the call that returned it."""

    step: V
    status: Status
    multiplier: float
    objective: float
    residual: float
    norm: float
    on_boundary: bool
    hard_case: bool
    iterations: int
    hess_products: int
    precond_products: int
    projections: int = 0
    repaired: bool = False
    metric_products: int = 0
    needs_metric: bool = False
    """Whether the status is INACCURATE for errors of `precond`, which `metric` may mend."""
    message: str = ""
    """The status in words."""

    @property
    def converged(self) -> bool:
        return self.status == Status.CONVERGED


class Options(TypedDict, total=False):
    """The keyword options of `solve` and `Subproblem`. docs/one-call.md has the defaults."""

    tol: float
    """The residual ‖Hs + λMs + g‖ to reach, relative to ‖g‖, in the norm of M⁻¹."""
    boundary_tol: float | None
    """The same for a step on the boundary. None means `tol`."""
    abs_tol: float
    """A residual that is small enough whatever ‖g‖ is."""
    max_iterations: int
    """The limit on the dimension of a Krylov space."""
    equality: bool
    """Requires that the step lie on the boundary."""
    global_search: bool
    """Also looks for negative curvature that g does not reveal."""
    seed: int
    """Seeds that search."""
    reorthogonalize: bool
    """Orthogonalises each new vector against the stored ones."""
    early_stop: bool
    """Stops on the boundary after ten steps without a rise in the residual, and in re-solves."""
    memory_budget: int
    """Bytes for the basis. Vectors beyond that are computed a second time."""
    progress: Callable[[Progress], bool | None] | None
    """Called between iterations. A true result stops the solve."""
    verify: bool
    """Measures a doubtful step with one product, and repairs it if need be."""
