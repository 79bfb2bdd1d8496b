"""Shows a run to the user as SciPy's methods do: through the callback and the result."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _constants as c
from ._domain import Domain, OwnVectors
from ._minimizer_handle import Iterate
from ._objective import Objective

FIELDS: dict[str, tuple[int, Callable[[float], Any]]] = {
    "fun": (c.VALUE, float),
    "gradient_norm": (c.GRADIENT_NORM, float),
    "nit": (c.STEPS, int),
    "evaluations": (c.EVALUATIONS, int),
    "nfev": (c.VALUE_CALLS, int),
    "njev": (c.GRADIENT_CALLS, int),
    "hess_products": (c.HESSIAN_PRODUCTS, int),
    "trust_radius": (c.RADIUS, float),
    "active_bounds": (c.ACTIVE_BOUNDS, int),
}
# Where SciPy's methods have the same ending, the status and the message are theirs.
SUCCESS, STOPPED = 0, 99
ENDINGS = {
    c.CONVERGED: (SUCCESS, None),
    c.ITERATION_LIMIT: (
        1,
        "Maximum number of iterations has been exceeded. The iteration limit is maxiter.",
    ),
    c.EVALUATION_LIMIT: (1, "Maximum number of function evaluations has been exceeded."),
    c.NO_PROGRESS: (2, None),
    c.NOT_FINITE: (3, None),
    c.UNBOUNDED: (4, None),
    c.STOPPED: (STOPPED, "`callback` raised `StopIteration`."),
}
CAUSES = {
    c.CAUSE_NONE: None,
    c.CAUSE_ROUNDING: "rounding",
    c.CAUSE_NOISE: "noise",
    c.CAUSE_DERIVATIVE: "derivative",
    c.CAUSE_NOT_SMOOTH: "not smooth",
}


class Reporter:
    def __init__(
        self,
        domain: Domain,
        objective: Objective,
        callback: Callable[..., object] | None,
        points: list[Any] | None,
    ) -> None:
        """`points` receives each iterate."""
        self._domain = domain
        self._objective = objective
        self._callback = callback
        self._callback_takes_result = callback is not None and _takes_result(callback)
        self._points = points
        self.watches_steps = any(each is not None for each in (callback, points, objective.updates))

    def after_step(self, iterate: Iterate) -> bool:
        """Returns whether the callback has stopped the run."""
        if self._objective.updates is not None:
            self._objective.updates.see(self._domain.argument(iterate.x), iterate.gradient)
        if self._points is not None:
            self._points.append(self._domain.reported(iterate.x))
        try:
            if self._callback is not None and self._callback_takes_result:
                self._callback(intermediate_result=self._result(iterate))
            elif self._callback is not None:
                self._callback(self._domain.reported(iterate.x))
        except StopIteration:
            return True
        return False

    def final_result(self, iterate: Iterate, code: int, message: str, *, by_gtol: bool) -> Any:
        """`code` and `message` are the library's. `by_gtol` says that no other tolerance is set."""
        result = self._result(iterate)
        status, usual_message = ENDINGS[code]
        at_rounding = bool(iterate.get(c.AT_ROUNDING))
        if status == SUCCESS and by_gtol and not at_rounding:
            projected = "" if self._domain.box is None else "projected "
            usual_message = f"The {projected}gradient's norm is within gtol."
        result.update(
            status=status,
            success=status == SUCCESS,
            message=usual_message or message,
            cause=CAUSES[int(iterate.get(c.CAUSE))],
            at_rounding=at_rounding,
        )
        if self._points is not None:
            # A run that cannot go on returns its best point, which need not be its last.
            result["allvecs"] = [*self._points[:-1], self._domain.copy(result["x"])]
        return result

    def _result(self, iterate: Iterate) -> Any:
        from scipy.optimize import OptimizeResult

        result = OptimizeResult(
            x=self._domain.reported(iterate.x),
            jac=iterate.gradient,
            nhev=self._objective.hessian_calls,
            **{name: kind(iterate.get(key)) for name, (key, kind) in FIELDS.items()},
        )
        if self._domain.box is not None:
            result["active_mask"] = self._domain.box.sides(iterate.x)
        elif not isinstance(self._domain, OwnVectors):
            result["active_mask"] = np.zeros(self._domain.size, np.int8)
        return result


def _takes_result(callback: Callable[..., object]) -> bool:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (ValueError, NameError):  # no signature, or annotations that cannot be evaluated
        return False
