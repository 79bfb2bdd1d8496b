"""The library's minimiser in the form of a SciPy method."""

import inspect
import math
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ._arrays import finite_vector, real_number
from ._bounds import Box, read_bounds
from ._domain import Domain, OwnVectors
from ._minimizer import Minimizer, Views
from ._objective import Functions, Objective
from ._ranks import Communicator, Ranks
from ._reporter import Reporter
from ._types import Options
from ._vectors import Names, VectorSpace

MAX_RADIUS = 1e20
# SciPy's default gtol. A run from an x0 in single precision that ends within it has succeeded.
SINGLE_PRECISION_GTOL = 1e-4

# The statuses of a result. Where SciPy's trust-region methods have the same ending, it is theirs.
SUCCESS, ITERATION_LIMIT, NO_PROGRESS, NOT_FINITE, UNBOUNDED, STOPPED = 0, 1, 2, 3, 4, 99
FROM_LIBRARY = {
    0: SUCCESS,
    1: ITERATION_LIMIT,
    2: STOPPED,
    21: NO_PROGRESS,
    22: NOT_FINITE,
    23: UNBOUNDED,
}
MESSAGES = {
    SUCCESS: "The {gradient}'s norm is within gtol.",
    ITERATION_LIMIT: (
        "Maximum number of iterations has been exceeded. The iteration limit is maxiter."
    ),
    NO_PROGRESS: "No step lowers fun: its rounding error hides the gain, or a derivative is wrong.",
    NOT_FINITE: "The run cannot go on: {cause}.",
    UNBOUNDED: "fun seems to be unbounded below.",
    STOPPED: "`callback` raised `StopIteration`.",
}
AT_ROUNDING = "x is as close to a minimum as rounding allows."


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    callback: Callable[..., object] | None = None,
    gtol: float | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    initial_trust_radius: float | None = None,
    max_trust_radius: float = MAX_RADIUS,
    eta: float | None = None,
    noise: float | None = None,
    precond: Any = None,
    hess_diagonal: Callable[..., Any] | None = None,
    global_search: bool = False,
    subproblem: Options | None = None,
    return_all: bool = False,
    disp: bool = False,
    table: bool = False,
    bounds: Any = None,
    space: VectorSpace[Any] | None = None,
    comm: Communicator | None = None,
    constraints: object = (),
    **unknown: object,
) -> Any:
    """Minimises `fun`, within bounds if given, and returns a `scipy.optimize.OptimizeResult`.

    Call it directly, or as `scipy.optimize.minimize(..., method=trlib.minimize)`.

    Args:
        fun, x0, args, jac, hess, hessp, callback: As in SciPy. All derivatives are optional;
            without `jac`, a gradient takes about 2 n values of `fun`. `hess` may return anything
            that `trlib.solve` takes.
        bounds: A `scipy.optimize.Bounds`, or a pair for each variable with None for no bound.
            No function is called outside them.
        gtol: The Euclidean norm of the gradient to reach, or with bounds that of the projected
            gradient. Default `tol`. With neither, the run aims for 1e-7, and also succeeds when
            it is as close to a minimum as rounding allows.
        maxiter: The limit on steps, rejected ones included. Default 1000 n.
        initial_trust_radius, max_trust_radius: The first radius, and the largest.
        eta: The share of the predicted decrease that a step must gain. Default 0.01.
        noise: A bound on the error in `fun`, if there is more than rounding.
        precond: A positive definite M⁻¹ as a matrix or a LinearOperator. Or `precond(x, *args)`,
            which is called at each iterate and returns anything that `trlib.solve` takes.
        hess_diagonal: `hess_diagonal(x, *args)` returns the Hessian's diagonal, to make M from.
        global_search: Leaves saddle points and maxima along their negative curvature.
        subproblem: Options of `trlib.solve`, which replace this method's own choices.
        return_all: Lists x0 and the iterate after each step in the result's `allvecs`.
        disp: Prints how the run ended, and warns if it failed.
        table: Prints a line for each step.
        space: Makes x and the gradient the user's own objects, as in `trlib.solve`.
        comm: An mpi4py communicator. Vectors and bounds are then this rank's slices, and `fun` and
            `space.dot` return this rank's share. All ranks make the same call.
        constraints: SciPy passes this; it must be empty.
    """
    # Imported here, as it takes far longer than the rest of the package.
    from scipy import optimize

    ranks = Ranks(comm)
    with ExitStack() as stack:
        with ranks:
            if constraints:
                raise ValueError("trlib.minimize takes bounds, but no other constraints")
            # SciPy may pass new arguments of its own, as None.
            if names := [name for name, value in unknown.items() if value is not None]:
                _warn(f"Unknown solver options: {', '.join(names)}", optimize.OptimizeWarning)
            vectors: Views | Names[Any]
            if space is None:
                start = finite_vector(x0, "x0")
                box = read_bounds(bounds, start.size)
                if box is not None:
                    start = box.clip(start)
                domain, vectors, first = (
                    Domain(np.asarray(x0).dtype, box),
                    Views(start.size),
                    start.copy(),
                )
            else:
                if bounds is not None or not (jac is True or callable(jac)):
                    raise ValueError(
                        "a vector space hides the entries, so it needs jac, and takes no bounds"
                    )
                box, domain, vectors, first = None, OwnVectors(), Names(space, x0), x0
                start = vectors.gradient
            options = {
                "gtol": _number("gtol", tol if gtol is None else gtol),
                "maxiter": None if maxiter is None else np.ceil(_number("maxiter", maxiter) or 0),
                "initial_trust_radius": _radius("initial_trust_radius", initial_trust_radius),
                "max_trust_radius": _radius("max_trust_radius", max_trust_radius),
                "eta": _number("eta", eta),
                "noise": _number("noise", noise),
                "global_search": bool(global_search),
            }
            overrides: dict[str, Any] = dict(subproblem or {})
            fixed_precond = overrides.pop("precond", None)
            functions = Functions(
                fun=fun,
                jac=jac,
                hess=hess,
                hessp=hessp,
                precond=precond if fixed_precond is None else lambda *_: fixed_precond,
                hess_diagonal=hess_diagonal,
                args=args if isinstance(args, tuple) else (args,),
            )
            objective = Objective(functions, domain, first)
            objective.reuses_gradient &= comm is None
            options["precision"] = objective.precision
            points = [domain.reported(first)] if return_all else None
            reporter = Reporter(
                domain, objective.counts, callback=callback, table=table, points=points
            )
            minimizer = Minimizer(start.size, objective, vectors)
            stack.callback(minimizer.close)
            if space is not None and isinstance(vectors, Names):
                minimizer.set_algebra(vectors, space)
            _configure(minimizer, options, overrides)
        minimizer.set_ranks(ranks, start.size)
        if box is None and any(ranks.gather(box is not None)):
            box = Box(np.full(start.size, -np.inf), np.full(start.size, np.inf))
        elif box is not None:
            ranks.gather(True)
        if reporter.watches_steps:
            minimizer.set_monitor(reporter.after_step)
        with ranks:
            code, last = minimizer.minimize(start, box)
        active = int(minimizer.get("ACTIVE_BOUNDS"))
        status = FROM_LIBRARY[code]
        lenient = domain.is_short and options["gtol"] is None
        if lenient and status in (ITERATION_LIMIT, NO_PROGRESS):
            status = SUCCESS if last.gradient_norm <= SINGLE_PRECISION_GTOL else status
        message = AT_ROUNDING if minimizer.get("AT_ROUNDING") else MESSAGES[status]
        gradient = "gradient" if box is None else "projected gradient"
        message = message.format(gradient=gradient, cause=minimizer.message())

    if disp:
        print(f"{message} fun = {last.value:g} after {last.steps} iterations.")
        if status not in (SUCCESS, STOPPED):
            _warn(message, RuntimeWarning)
    result = reporter.final_result(last)
    result.update(status=status, success=status == SUCCESS, message=message, active_bounds=active)
    result.update(objective.final_hessian(last.x))
    return result


def _configure(minimizer: Minimizer, options: dict[str, Any], overrides: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            minimizer.configure(name, float(value))
    for name, value in overrides.items():
        minimizer.set(name, -1 if name == "boundary_tol" and value is None else value)


def _number(name: str, value: float | None) -> float | None:
    number = None if value is None else real_number(value, name)
    if number is not None and not number >= 0:
        raise ValueError(f"{name} must be at least 0, not {value}")
    return number


def _radius(name: str, value: float | None) -> float | None:
    number = None if value is None else real_number(value, name)
    if number is not None and not number > 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return MAX_RADIUS if number == math.inf else number


def _warn(message: str, category: type[Warning]) -> None:
    """Points at the first line that is neither ours nor SciPy's."""
    frame, level = inspect.currentframe(), 1
    inside = ("trlib._", "scipy.optimize._")
    while frame is not None and frame.f_globals.get("__name__", "").startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)
