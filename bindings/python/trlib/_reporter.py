"""Shows a run to the user as SciPy's methods do: through the callback, the table and the result."""

import inspect
from collections.abc import Callable
from typing import Any

from ._domain import Domain
from ._minimizer import Iterate
from ._types import Array

HEADING = "  iter                  f  |gradient|      radius       ratio  products"


class Reporter:
    def __init__(
        self,
        domain: Domain,
        counts: dict[str, int],
        *,
        callback: Callable[..., object] | None,
        table: bool,
        points: list[Array] | None,
    ) -> None:
        """`counts` follows the calls of the user's functions. `points` receives each iterate."""
        self._domain = domain
        self._counts = counts
        self._callback = callback
        self._callback_takes_result = callback is not None and _takes_result(callback)
        self._table = table
        self._points = points
        self.watches_steps = callback is not None or table or points is not None

    def after_step(self, iterate: Iterate, ratio: float) -> bool:
        """Returns whether the callback has stopped the run."""
        if self._table:
            self._print_row(iterate, ratio)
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

    def final_result(self, iterate: Iterate) -> Any:
        result = self._result(iterate)
        if self._points is not None:
            # A run that cannot go on returns its best point, which need not be its last.
            result["allvecs"] = [*self._points[:-1], self._domain.copy(result["x"])]
        return result

    def _result(self, iterate: Iterate) -> Any:
        from scipy.optimize import OptimizeResult

        return OptimizeResult(
            x=self._domain.reported(iterate.x),
            fun=iterate.value,
            jac=iterate.gradient,
            nit=iterate.steps,
            hess_products=iterate.products,
            **self._counts,
            trust_radius=iterate.radius,
            active_bounds=self._active_bounds(iterate.x),
        )

    def _active_bounds(self, x: Array) -> int:
        box = self._domain.box
        return 0 if box is None else int(box.on_a_bound(x).sum())

    def _print_row(self, iterate: Iterate, ratio: float) -> None:
        bounded = self._domain.box is not None
        if iterate.steps == 1:
            print(HEADING + ("  active" if bounded else ""))
        row = f"{iterate.steps:6}{iterate.value:19.10e}{iterate.gradient_norm:12.3e}"
        row += f"{iterate.radius:12.3e}{ratio:12.3e}{iterate.products:10}"
        print(row + (f"{self._active_bounds(iterate.x):8}" if bounded else ""))


def _takes_result(callback: Callable[..., object]) -> bool:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (ValueError, NameError):  # no signature, or annotations that cannot be evaluated
        return False
