"""The solver, in the form that pyadjoint's own have."""

# mypy: disable-error-code="import-not-found"

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pyadjoint import stop_annotating
from pyadjoint.optimization.optimization_problem import MaximizationProblem
from pyadjoint.optimization.optimization_solver import OptimizationSolver
from scipy.optimize import Bounds

from .._minimize import minimize
from .._reporter import STOPPED
from .._types import Array
from ._controls import Controls
from ._tape import Tape

# The arguments of `minimize` that follow from the problem.
DERIVED = {"args", "jac", "hess", "hessp", "hess_diagonal", "precond", "bounds", "space", "comm"}


class TrlibSolver(OptimizationSolver):  # type: ignore[misc]
    """Solves a `MinimizationProblem` or a `MaximizationProblem`, with or without bounds.

    Args:
        problem: It may have no constraints but bounds.
        parameters: Options of `trlib.minimize`, such as `rtol` and `maxiter`. `norm` defaults to
            "dual". `callback` gets the controls after each step, and may raise `StopIteration`.
        hessian: Whether to use the functional's Hessian.
        riesz_map: "L2", "H1", "l2", a function of the derivative's vector, or pyadjoint's dict of
            options, for all controls that are functions. Or a list with one for each control.
            The default is the control's own `riesz_map`, and "L2" for a function without one.

    Attributes:
        result: What `trlib.minimize` returned in the last `solve`. Its arrays hold this rank's
            entries. For a `MaximizationProblem` it is that of minus the functional.
    """

    def __init__(
        self,
        problem: Any,
        parameters: Mapping[str, Any] | None = None,
        *,
        hessian: bool = False,
        riesz_map: Any = None,
    ) -> None:
        super().__init__(problem, dict(parameters or {}))
        if problem.constraints is not None:
            raise ValueError("TrlibSolver takes bounds, but no other constraints")
        if names := DERIVED.intersection(self.parameters):
            raise ValueError(f"{min(names)} follows from the problem, and cannot be a parameter")
        self._hessian = hessian
        self._riesz_map = riesz_map
        self.result: Any = None

    def solve(self) -> Any:
        """Starts from the controls' values on the tape, and leaves the tape at the solution.

        Returns new objects: one, or a list if the controls are. Warns if the run has failed.
        """
        with stop_annotating():
            functional = self.problem.reduced_functional
            controls = Controls(functional.controls)
            sign = -1 if isinstance(self.problem, MaximizationProblem) else 1
            tape = Tape(functional, controls, sign)
            riesz = controls.riesz(self._riesz_map)
            options = {"norm": "dual", **self.parameters}
            options["callback"] = _with_controls(options.get("callback"), controls, tape)
            self.result = minimize(
                tape.value,
                controls.start,
                jac=tape.derivative,
                hessp=tape.hessian if self._hessian else None,
                precond=lambda _x: riesz,
                bounds=_box(self.problem.bounds, controls),
                comm=controls.comm,
                **options,
            )
            tape.move_to(self.result.x)
            solution = tape.arguments(self.result.x)
        if not (self.result.success or self.result.status == STOPPED):
            warnings.warn(f"TrlibSolver has failed. {self.result.message}", RuntimeWarning, 2)
        return solution


def _box(pairs: Any, controls: Controls) -> Any:
    if pairs is None:
        return None
    lower, upper = zip(*pairs, strict=True)
    return Bounds(controls.side(lower, -np.inf), controls.side(upper, np.inf))


def _with_controls(callback: Any, controls: Controls, tape: Tape) -> Callable[..., None] | None:
    """Making the controls takes all ranks, even if only one has a callback."""
    if not controls.on_any_rank(callback is not None):
        return None

    def after_step(x: Array) -> None:
        values = tape.arguments(x)
        if callback is not None:
            callback(values)

    return after_step
