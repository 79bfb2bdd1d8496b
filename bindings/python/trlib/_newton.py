"""How `minimize` solves its subproblems. The CUTEst benchmark runs this very function."""

import math
from typing import Any

from ._subproblem import Subproblem
from ._types import Array, Options

ITERATIONS_PER_VARIABLE = 2
# Up to this dimension an orthogonalisation costs about as much as a product through Python.
REORTHOGONALIZE_UP_TO = 200
# The residual is the model's next gradient, so there is no use in going far below `gtol`.
SHARE_OF_GTOL = 0.1


def newton_subproblem(
    hess: Any, grad: Array, gtol: float, overrides: Options | None = None
) -> Subproblem[Array]:
    """The relative tolerances are those of Table 1 of the paper."""
    slope = math.sqrt(grad.dot(grad))
    options: Options = {
        "tol": min(0.5, slope),
        "boundary_tol": max(1e-6, min(0.5, math.sqrt(slope))),
        "abs_tol": SHARE_OF_GTOL * gtol,
        "max_iterations": ITERATIONS_PER_VARIABLE * grad.size,
        "reorthogonalize": grad.size <= REORTHOGONALIZE_UP_TO,
        "early_stop": True,
    }
    options.update(overrides or {})
    return Subproblem(hess, grad, **options)
