"""The library's minimiser in the form of a SciPy method."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import finite_vector, real_number
from ._minimizer import Minimizer
from ._objective import Objective
from ._types import Array, Options

MAX_RADIUS = 1e20
# SciPy's default. In single precision the library's is below the gradient's rounding error.
SINGLE_PRECISION_GTOL = 1e-4

# For each status of the library, that of SciPy's trust-region methods and a message.
ENDINGS = {
    0: (0, "The gradient's norm is within gtol."),
    1: (1, "Maximum number of iterations has been exceeded. The iteration limit is maxiter."),
    2: (99, "`callback` raised `StopIteration`."),
    21: (2, "No step lowers fun: its rounding error hides the gain, or a derivative is wrong."),
    22: (3, "The run cannot go on: {}."),
}
HEADING = "  iter                  f  |gradient|      radius       ratio  products"


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool | None = None,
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
    bounds: object = None,
    constraints: object = (),
    **unknown: object,
) -> Any:
    """Minimises `fun` without constraints, and returns a `scipy.optimize.OptimizeResult`.

    Call it directly, or as `scipy.optimize.minimize(..., method=trlib.minimize)`.

    Args:
        fun, x0, args, jac, hess, hessp, callback: As in SciPy. `jac` is needed. `hess` may return
            anything that `trlib.solve` takes. With neither it nor `hessp`, `jac` is differenced.
        gtol: The Euclidean norm of the gradient to reach. Default `tol`, or else 1e-7, or 1e-4 if
            `x0` is in single precision.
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
        bounds, constraints: SciPy passes these; they must restrict nothing.
    """
    # Imported here, as it takes far longer than the rest of the package.
    from scipy import optimize

    if constraints or not _is_free(bounds):
        raise ValueError("trlib.minimize takes no bounds or constraints")
    # SciPy may pass new arguments of its own, as None.
    if names := [name for name, value in unknown.items() if value is not None]:
        _warn(f"Unknown solver options: {', '.join(names)}", optimize.OptimizeWarning)
    x, dtype = finite_vector(x0, "x0"), np.asarray(x0).dtype
    single = dtype in (np.float32, np.float16)
    if gtol is None:
        gtol = SINGLE_PRECISION_GTOL if tol is None and single else tol
    overrides: dict[str, Any] = dict(subproblem or {})
    if (fixed := overrides.pop("precond", None)) is not None:
        precond = lambda *_: fixed
    functions = {"fun": fun, "jac": jac, "hess": hess, "hessp": hessp}
    functions |= {"precond": precond, "hess_diagonal": hess_diagonal}
    objective = Objective(functions, args, dtype if single else np.float64)
    minimizer = Minimizer(x.size, objective)
    options = {
        "gtol": _number("gtol", gtol),
        "maxiter": None if maxiter is None else np.ceil(_number("maxiter", maxiter) or 0),
        "initial_trust_radius": _radius("initial_trust_radius", initial_trust_radius),
        "max_trust_radius": _radius("max_trust_radius", max_trust_radius),
        "eta": _number("eta", eta),
        "noise": _number("noise", noise),
        "precision": np.finfo(dtype).eps if single else None,
        "global_search": bool(global_search),
    }
    for name, value in options.items():
        if value is not None:
            minimizer.configure(name, float(value))
    for name, value in overrides.items():
        minimizer.set(name, -1 if name == "boundary_tol" and value is None else value)
    points = [objective.point(x)] if return_all else None
    if callback is not None or return_all or table:
        observe = _observer(callback, optimize.OptimizeResult)
        minimizer.set_monitor(_monitor(objective, observe, points, table))

    code, fields = minimizer.minimize(x)
    status, message = ENDINGS[code]
    message = message.format(minimizer.message())
    if disp:
        print(f"{message} fun = {fields['fun']:g} after {fields['nit']} iterations.")
        if status not in (0, 99):
            _warn(message, RuntimeWarning)
    fields |= {"status": status, "success": status == 0, "message": message}
    if points is not None:
        # A run that cannot go on returns its best point, which need not be its last.
        fields["allvecs"] = [*points[:-1], fields["x"].copy()]
    return optimize.OptimizeResult(fields | objective.final_hessian(x))


def _is_free(bounds: Any) -> bool:
    if bounds is None:
        return True
    pairs = np.broadcast(bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    return all(low in (None, -math.inf) and high in (None, math.inf) for low, high in pairs)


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


def _observer(callback: Callable[..., object] | None, result: Any) -> Callable[[Any], object]:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    if callback is None:
        return lambda _: None
    try:
        parameters = list(inspect.signature(callback).parameters)
    except (ValueError, NameError):  # no signature, or annotations that cannot be evaluated
        parameters = []
    if parameters == ["intermediate_result"]:
        return lambda state: callback(intermediate_result=result(state))
    return lambda state: callback(state["x"])


def _monitor(
    objective: Objective, observe: Callable[[Any], object], points: list[Array] | None, table: bool
) -> Callable[..., bool]:
    def monitor(x: Array, gradient: Array, steps: int, products: int, *reals: float) -> bool:
        value, norm, radius, ratio = reals
        if table:
            if steps == 1:
                print(HEADING)
            print(f"{steps:6}{value:19.10e}{norm:12.3e}{radius:12.3e}{ratio:12.3e}{products:10}")
        if points is not None:
            points.append(objective.point(x))
        try:
            observe(objective.state(x, gradient, (steps, products), value, radius))
        except StopIteration:
            return True
        return False

    return monitor
