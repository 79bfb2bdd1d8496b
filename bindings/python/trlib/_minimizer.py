"""A run of the library's minimiser that can be resumed."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ._arrays import finite_vector
from ._bounds import Box, read_bounds
from ._domain import Domain, OwnVectors
from ._minimizer_handle import Iterate, MinimizerHandle, Views
from ._objective import Objective, read_functions
from ._options import EXACT, configure, sort_options
from ._problem import Problem
from ._ranks import Communicator, Ranks
from ._reporter import STOPPED, SUCCESS, Reporter
from ._types import Options
from ._vectors import Names, VectorSpace
from ._warn import warn


class Minimizer:
    """A run of `trlib.minimize` that can go on after a stop or a limit. It takes the same arguments.

    One thread at a time may use an instance.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        x0: Any,
        args: Any = (),
        *,
        jac: Callable[..., Any] | bool | str | None = None,
        hess: Any = None,
        hessp: Callable[..., Any] | None = None,
        bounds: Any = None,
        callback: Callable[..., object] | None = None,
        precond: Any = None,
        hess_diagonal: Callable[..., Any] | None = None,
        space: VectorSpace[Any] | None = None,
        comm: Communicator | None = None,
        subproblem: Options | None = None,
        inexact: bool | None = None,
        return_all: bool = False,
        disp: bool = False,
        constraints: object = (),
        **options: Any,
    ) -> None:
        # Imported here, as it takes far longer than the rest of the package.
        from scipy.optimize import OptimizeWarning

        self._ranks = Ranks(comm)
        self._disp = disp
        self._has_run = False
        with self._ranks:
            if constraints:
                raise ValueError("trlib.minimize takes bounds, but no other constraints")
            self._options, unknown = sort_options(options)
            if unknown:
                warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning)
            overrides = (EXACT if inexact is not None and not inexact else {}) | {
                **(subproblem or {})
            }
            if (fixed_precond := overrides.pop("precond", None)) is not None:
                if precond is not None:
                    warn("precond is ignored, as subproblem has one too", OptimizeWarning)
                precond = lambda *_: fixed_precond
            derivatives = {"jac": jac, "hess": hess, "hessp": hessp, "hess_diagonal": hess_diagonal}
            functions = read_functions(fun, args, precond=precond, **derivatives)
            if space is not None and functions.source == "update":
                raise TypeError("a HessianUpdateStrategy needs arrays, not a vector space")

            vectors, first = self._read_start(x0, bounds, space)
            self._objective = Objective(functions, self._domain)
            points = [self._domain.reported(first)] if return_all else None
            self._reporter = Reporter(self._domain, self._objective, callback, points)
            self._handle = MinimizerHandle(self._domain.size, self._objective, vectors)
            if space is not None and isinstance(vectors, Names):
                self._handle.set_algebra(vectors, space)
            self._configure(overrides)
        self._handle.set_ranks(self._ranks, self._domain.size)

    def run(self, **options: Any) -> Any:
        """Starts the run, or goes on where it stopped, and returns its `OptimizeResult`.

        Limits count for each call, while the result's counts are totals. A run that has ended
        with another status than 1 or 99 cannot go on, and raises `ValueError`.

        Args:
            options: New values for tolerances, limits and the like, from now on. None unsets one.
        """
        with self._ranks:
            configure(self._handle, options)
            self._options |= options
        # If one rank has bounds, all must say so.
        box = self._domain.box
        if any(self._ranks.gather(box is not None)) and box is None:
            box = Box.unbounded(self._domain.size)
        with self._ranks:
            has_run, self._has_run = self._has_run, True
            code, last = (
                self._handle.resume() if has_run else self._handle.minimize(self._start, box)
            )
            by_gtol = all(self._options.get(name) is None for name in ("rtol", "ftol"))
            result = self._reporter.final_result(
                last, code, self._handle.message(), by_gtol=by_gtol
            )
        self._add_hessians(result, last)
        if self._disp:
            print(
                f"{result.message.rstrip('.')}. fun = {result.fun:g} after {result.nit} iterations."
            )
            if result.status not in (SUCCESS, STOPPED):
                warn(result.message, RuntimeWarning)
        return result

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Minimizer cannot be copied or pickled")

    def _free(self) -> None:
        self._handle.close()

    def _read_start(
        self, x0: Any, bounds: Any, space: VectorSpace[Any] | None
    ) -> tuple[Views | Names[Any], Any]:
        """Returns what stands behind the library's arrays, and the first point."""
        self._domain: Domain
        if space is None:
            self._start = finite_vector(x0, "x0")
            box = read_bounds(bounds, self._start.size)
            self._domain = Domain(self._start.size, np.asarray(x0).dtype, box)
            return Views(self._start.size), self._start if box is None else box.clip(self._start)
        if not isinstance(space, VectorSpace):
            raise TypeError(f"space must be a trlib.VectorSpace, not {space!r}")
        if bounds is not None:
            raise ValueError("bounds need the entries of x, which a vector space hides")
        names = Names(space, x0)
        self._start, self._domain = names.gradient, OwnVectors()
        return names, names.read(self._start.ctypes.data)

    def _configure(self, overrides: dict[str, Any]) -> None:
        self._options.setdefault("precision", self._domain.epsilon)
        configure(self._handle, self._options)
        for name, value in overrides.items():
            self._handle.set(name, -1 if name == "boundary_tol" and value is None else value)
        self._handle.print_by_python()
        if self._reporter.watches_steps:
            self._handle.set_monitor(self._reporter.after_step)

    def _add_hessians(self, result: Any, last: Iterate) -> None:
        from ._inverse import InverseHessian

        functions = self._objective.functions
        if not isinstance(self._domain, OwnVectors):
            accuracy = {name: self._options.get(name) for name in ("noise", "precision")}
            problem = Problem(functions, self._domain, self._ranks, accuracy)
            result["hess_inv"] = InverseHessian(last.x, problem)
        if functions.source == "hess":
            # `hess` may communicate, so all ranks call it or none does.
            is_renewed = all(self._ranks.gather(self._objective.is_renewed_at(last.x)))
            with self._ranks:
                x = self._domain.copy(last.x)
                result["hess"] = self._objective.hessian(x, is_renewed=is_renewed)
