"""How `minimize` solves its subproblems. The CUTEst benchmark runs this very function."""

import math
from typing import Any

from ._subproblem import Subproblem
from ._types import Array, Options

ITERATIONS_PER_VARIABLE = 2
# Orthogonalising costs O(n²) a step at most, as does a dense product, and is cheap up to here.
REORTHOGONALIZE_UP_TO = 200
# The residual is the model's next gradient, so there is no use in going far below `gtol`.
SHARE_OF_GTOL = 0.5
# A step that would land within this factor of `gtol` goes all the way. One more step would start
# a new Krylov space, for a gain that the objective's rounding error may hide.
FINISH_WITHIN = 1000


def newton_subproblem(
    hess: Any, grad: Array, gtol: float, overrides: Options | None = None
) -> Subproblem[Array]:
    """Until the last step, the relative tolerances are those of Table 1 of the paper."""
    slope = math.sqrt(grad.dot(grad))
    forcing = min(0.5, slope)
    options: Options = {
        "tol": 0.0 if forcing * slope < FINISH_WITHIN * gtol else forcing,
        "boundary_tol": max(1e-6, min(0.5, math.sqrt(slope))),
        "abs_tol": SHARE_OF_GTOL * gtol,
        "max_iterations": ITERATIONS_PER_VARIABLE * grad.size,
        "reorthogonalize": grad.size <= REORTHOGONALIZE_UP_TO,
        "early_stop": True,
    }
    options.update(overrides or {})
    return Subproblem(hess, grad, **options)
