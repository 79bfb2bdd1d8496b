"""The library's check of derivatives against differences."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _constants as c
from ._arrays import finite_vector
from ._bounds import read_bounds
from ._domain import Domain
from ._minimizer_handle import MinimizerHandle
from ._objective import read_functions
from ._problem import Problem
from ._ranks import Communicator, Ranks

VERDICTS = {
    c.CONVERGED: "right",
    c.WRONG_GRADIENT: "wrong gradient",
    c.WRONG_HESSIAN: "wrong hessian",
    c.INACCURATE: "too noisy",
    c.NOT_FINITE: "not finite",
}


@dataclass(frozen=True, kw_only=True)
class DerivativeCheck:
    """It is true if the derivatives agree with differences."""

    verdict: str
    """One of "right", "wrong gradient", "wrong hessian", "too noisy" and "not finite"."""
    message: str
    entry: int | None
    """The worst entry of the gradient, or row of the Hessian, in the whole vector."""
    column: int | None
    """The Hessian's column."""
    given: float
    expected: float
    """What differences give for that entry."""

    def __bool__(self) -> bool:
        return self.verdict == "right"


def check_derivatives(
    fun: Callable[..., Any],
    x: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    noise: float | None = None,
    precision: float | None = None,
    comm: Communicator | None = None,
) -> DerivativeCheck:
    """Compares the gradient at x, and the Hessian if one is given, with differences.

    The arguments are those of `trlib.minimize`. No function is called outside the bounds.
    """
    ranks = Ranks(comm)
    with ranks:
        functions = read_functions(fun, args, jac=jac, hess=hess, hessp=hessp)
        point = finite_vector(x, "x")
        domain = Domain(point.size, np.asarray(x).dtype, read_bounds(bounds, point.size))

    def check(handle: MinimizerHandle) -> DerivativeCheck:
        status, get = handle.check_derivatives(point, domain.box), handle.getter()
        entry, column = get(c.WORST_ENTRY), get(c.WORST_COLUMN)
        return DerivativeCheck(
            verdict=VERDICTS[status],
            message=handle.message(),
            entry=int(entry) if entry >= 0 else None,
            column=int(column) if column >= 0 else None,
            given=get(c.WORST_GIVEN),
            expected=get(c.WORST_EXPECTED),
        )

    accuracy = {"noise": noise, "precision": domain.epsilon if precision is None else precision}
    return Problem(functions, domain, ranks, accuracy).inspect(check)
