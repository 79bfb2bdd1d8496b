"""The trust-region method of section 5.1 of the paper, in the form of a SciPy method."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import finite_vector, real_number
from ._newton import newton_subproblem
from ._subproblem import Subproblem
from ._types import Array, Options

GTOL = 1e-7
ACCEPT_RATIO, GROW_RATIO = 1e-2, 0.95
SHRINK_FACTOR, GROW_FACTOR = 0.5, 2.0
MIN_RADIUS, MAX_RADIUS = 2.0**-52, 1e20
ITERATIONS_PER_VARIABLE = 1000

# Numbered as in SciPy's trust-region methods.
SOLVED, ITERATION_LIMIT, NO_PROGRESS, STOPPED = 0, 1, 2, 99
MESSAGES = {
    SOLVED: "The gradient's norm is within gtol.",
    ITERATION_LIMIT: "The iteration limit was reached.",
    NO_PROGRESS: "No step lowers fun: its rounding error hides the gain, or a derivative is wrong.",
    STOPPED: "The callback raised StopIteration.",
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    callback: Callable[..., object] | None = None,
    gtol: float | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    initial_trust_radius: float | None = None,
    max_trust_radius: float = MAX_RADIUS,
    subproblem: Options | None = None,
    disp: bool = False,
    bounds: object = None,
    constraints: object = (),
    **unknown: object,
) -> Any:
    """Minimises `fun` without constraints, and returns a `scipy.optimize.OptimizeResult`.

    Call it directly, or as `scipy.optimize.minimize(..., method=trlib.minimize)`.

    Args:
        fun, x0, args, jac, hess, hessp, callback: As in SciPy. `jac` is needed, and `hess` or
            `hessp`. `hess` may return anything that `trlib.solve` takes.
        gtol: The Euclidean norm of the gradient to reach. Default `tol`, or else 1e-7.
        maxiter: The limit on steps, rejected ones included. Default 1000 n.
        initial_trust_radius: Default 1/√n.
        max_trust_radius: The radius grows no further.
        subproblem: Options of `trlib.solve`, which replace this method's own choices.
        disp: Prints how the run ended.
        bounds, constraints: SciPy passes these; they must be empty.
    """
    # Imported here, as it takes far longer than the rest of the package.
    from scipy import optimize

    if bounds is not None or constraints:
        raise ValueError("trlib.minimize takes no bounds or constraints")
    # SciPy may pass new arguments of its own, as None.
    if names := [name for name, value in unknown.items() if value is not None]:
        warnings.warn(f"Unknown solver options: {', '.join(names)}", optimize.OptimizeWarning, 2)
    x = finite_vector(x0, "x0")
    n = max(x.size, 1)
    gtol = _limit("gtol", tol if gtol is None else gtol, GTOL)
    limit = _limit("maxiter", maxiter, ITERATIONS_PER_VARIABLE * n)
    largest = _radius("max_trust_radius", max_trust_radius, MAX_RADIUS)
    radius = min(_radius("initial_trust_radius", initial_trust_radius, 1 / math.sqrt(n)), largest)
    run = _Run(_Objective(fun, jac, hess, hessp, args), x, (radius, largest), gtol, subproblem)
    status = run.finish(limit, _observer(callback, optimize.OptimizeResult))
    if disp:
        print(f"{MESSAGES[status]} fun = {run.value:g} after {run.iterations} iterations.")
    ending = {"status": status, "success": status == SOLVED, "message": MESSAGES[status]}
    return optimize.OptimizeResult(run.state() | ending)


def _limit(name: str, value: float | None, default: float) -> float:
    number = default if value is None else real_number(value, name)
    if not number >= 0:
        raise ValueError(f"{name} must be at least 0, not {value}")
    return number


def _radius(name: str, value: float | None, default: float) -> float:
    number = default if value is None else real_number(value, name)
    if not number >= MIN_RADIUS:
        raise ValueError(f"{name} must be at least 2**-52, not {value}")
    return min(number, MAX_RADIUS)


def _observer(callback: Callable[..., object] | None, result: Any) -> Callable[["_Run"], object]:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    if callback is None:
        return lambda _: None
    try:
        parameters = list(inspect.signature(callback).parameters)
    except ValueError:  # some built-in functions have no signature
        parameters = []
    if parameters == ["intermediate_result"]:
        return lambda run: callback(intermediate_result=result(run.state()))
    return lambda run: callback(run.x.copy())


class _Objective:
    """Counts and checks the calls of the user's functions, each of which gets a copy of x."""

    def __init__(self, fun: Any, jac: Any, hess: Any, hessp: Any, args: Any) -> None:
        if not (jac is True or callable(jac)):
            raise ValueError("trlib.minimize needs the gradient: jac must be callable or True")
        if not (callable(hess) or (hess is None and callable(hessp))):
            raise ValueError("trlib.minimize needs the Hessian: hess or hessp must be callable")
        self._fun, self._jac, self._hess, self._hessp = fun, jac, hess, hessp
        self._args = args if isinstance(args, tuple) else (args,)
        self.counts = {"nfev": 0, "njev": 0, "nhev": 0}

    def value(self, x: Array) -> float:
        value = self._call("nfev", self._fun, x)
        if self._jac is True:
            value, self._last_gradient = value
        return real_number(value, "the value of fun")

    def gradient(self, x: Array) -> Array:
        """At the x of the last value."""
        jac = (lambda *_: self._last_gradient) if self._jac is True else self._jac
        return finite_vector(self._call("njev", jac, x), "the gradient from jac", x.size)

    def hessian(self, x: Array) -> Any:
        if self._hess is None:
            return lambda v: self._call("nhev", self._hessp, x, v)
        return self._call("nhev", self._hess, x)

    def _call(self, counter: str, function: Any, x: Array, *more: Array) -> Any:
        self.counts[counter] += 1
        return function(x.copy(), *more, *self._args)


class _Run:
    def __init__(
        self,
        objective: _Objective,
        x: Array,
        radii: tuple[float, float],
        gtol: float,
        options: Options | None,
    ) -> None:
        self.objective, self.gtol, self.options = objective, gtol, options
        self.radius, self.max_radius = radii
        self.iterations = self.products = 0
        value = objective.value(x)
        if not math.isfinite(value):
            raise ValueError(f"fun must be finite at x0, but is {value}")
        self.move_to(x, value)

    def move_to(self, x: Array, value: float) -> None:
        self.x, self.value, self.gradient = x, value, self.objective.gradient(x)
        self.model: Subproblem[Array] | None = None

    def finish(self, limit: float, observe: Callable[["_Run"], object]) -> int:
        while np.linalg.norm(self.gradient) > self.gtol:
            if self.iterations >= limit:
                return ITERATION_LIMIT
            if self.radius < MIN_RADIUS or not self.iterate():
                return NO_PROGRESS
            try:
                observe(self)
            except StopIteration:
                return STOPPED
        return SOLVED

    def iterate(self) -> bool:
        """Tries a step, if the model promises a decrease. After a rejection this is a hotstart."""
        if self.model is None:
            hessian = self.objective.hessian(self.x)
            self.model = newton_subproblem(hessian, self.gradient, self.gtol, self.options)
        result = self.model.solve(self.radius)
        self.iterations += 1
        self.products += result.hess_products
        if not result.objective < 0:
            return False
        trial = self.x + result.step
        value = self.objective.value(trial)
        ratio = (value - self.value) / result.objective
        if math.isfinite(value) and ratio >= ACCEPT_RATIO:
            self.move_to(trial, value)
            if ratio >= GROW_RATIO:
                self.radius = min(GROW_FACTOR * self.radius, self.max_radius)
        else:
            self.radius *= SHRINK_FACTOR
        return True

    def state(self) -> dict[str, Any]:
        point = {"x": self.x.copy(), "fun": self.value, "jac": self.gradient.copy()}
        work = {"nit": self.iterations, "hess_products": self.products, **self.objective.counts}
        return point | work | {"trust_radius": self.radius}
