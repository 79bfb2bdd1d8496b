"""The subproblem, for arrays or for the user's own vectors."""

import math
from collections.abc import Callable
from typing import Any, Generic, NoReturn, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Arrays, Operator, real_number
from ._handle import FIND_REGULARIZATION, REGULARIZE, RESOLVE, SOLVE, Handle
from ._ranks import Communicator, Ranks
from ._types import Array, Options, Result, V
from ._vectors import Names, VectorSpace


class Subproblem(Generic[V]):
    """Minimises ½⟨s, Hs⟩ + ⟨g, s⟩ over √⟨s, Ms⟩ ≤ radius, and keeps its Krylov space.

    The arguments are those of `trlib.solve`. One thread at a time may use an instance.
    """

    @overload
    def __init__(
        self: "Subproblem[Array]",
        hess: Operator,
        grad: ArrayLike,
        *,
        precond: Operator | None = None,
        metric: Operator | None = None,
        projection: Operator | None = None,
        space: None = None,
        comm: Communicator | None = None,
        **options: Unpack[Options],
    ) -> None: ...

    @overload
    def __init__(
        self,
        hess: Callable[[V], V],
        grad: V,
        *,
        precond: Callable[[V], V] | None = None,
        metric: Callable[[V], V] | None = None,
        projection: Callable[[V], V] | None = None,
        space: VectorSpace[V],
        comm: Communicator | None = None,
        **options: Unpack[Options],
    ) -> None: ...

    def __init__(
        self,
        hess: Any,
        grad: Any,
        *,
        precond: Any = None,
        metric: Any = None,
        projection: Any = None,
        space: Any = None,
        comm: Communicator | None = None,
        **options: Any,
    ) -> None:
        self._ranks = Ranks(comm)
        with self._ranks:
            self._set_up(hess, grad, precond, metric, projection, space, options)
        self._handle.set_ranks(self._ranks, self._vectors.gradient.size)

    def _set_up(
        self,
        hess: Any,
        grad: Any,
        precond: Any,
        metric: Any,
        projection: Any,
        space: Any,
        options: Any,
    ) -> None:
        if not isinstance(space, VectorSpace | None):
            raise TypeError(f"space must be a trlib.VectorSpace, not {space!r}")
        self._vectors: Arrays | Names[V] = Arrays(grad) if space is None else Names(space, grad)
        self._handle = Handle(self._vectors.gradient.size, self._vectors.operator(hess, "hess"))
        if space is not None and isinstance(self._vectors, Names):
            self._handle.set_algebra(self._vectors, space)
        if precond is not None:
            self._handle.set_preconditioner(self._vectors.operator(precond, "precond"))
        if metric is not None:
            self._handle.set_metric(self._vectors.operator(metric, "metric"))
        if projection is not None:
            self._handle.set_projection(self._vectors.operator(projection, "projection"))
        for name, value in options.items():
            self._handle.set(name, value)

    def solve(self, radius: float) -> Result[V]:
        """Solves for any radius. Later calls iterate further only if they need to."""
        with self._ranks:
            radius = real_number(radius, "radius")
            if not 0 < radius < math.inf:
                raise ValueError(f"radius must be positive and finite, not {radius}")
        if self._handle.has_space:
            return self._run(RESOLVE, radius)
        return self._run(SOLVE, self._vectors.gradient.ctypes.data, radius)

    def regularize(self, shift: float) -> Result[V]:
        """Minimises without constraint for H + shift·M, over the space that `solve` has built."""
        return self._run(REGULARIZE, real_number(shift, "shift"))

    def find_regularization(self, guess: float, low: float, high: float) -> Result[V]:
        """The same for a shift with low ≤ shift/‖s‖ ≤ high, which is the result's `multiplier`."""
        numbers = real_number(guess, "guess"), real_number(low, "low"), real_number(high, "high")
        return self._run(FIND_REGULARIZATION, *numbers)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Subproblem cannot be copied or pickled")

    def _free(self) -> None:
        self._handle.close()
        if isinstance(self._vectors, Names):
            self._vectors.clear()

    def _run(self, function: Callable[..., int], *arguments: float) -> Result[Any]:
        step = np.empty_like(self._vectors.gradient)
        with self._ranks:
            status = self._handle.run(function, *arguments, step.ctypes.data)
        return self._handle.result(status, self._vectors.take(step))


@overload
def solve(
    hess: Operator,
    grad: ArrayLike,
    radius: float,
    *,
    precond: Operator | None = None,
    metric: Operator | None = None,
    projection: Operator | None = None,
    space: None = None,
    comm: Communicator | None = None,
    **options: Unpack[Options],
) -> Result[Array]: ...


@overload
def solve(
    hess: Callable[[V], V],
    grad: V,
    radius: float,
    *,
    precond: Callable[[V], V] | None = None,
    metric: Callable[[V], V] | None = None,
    projection: Callable[[V], V] | None = None,
    space: VectorSpace[V],
    comm: Communicator | None = None,
    **options: Unpack[Options],
) -> Result[V]: ...


def solve(
    hess: Any,
    grad: Any,
    radius: float,
    *,
    precond: Any = None,
    metric: Any = None,
    projection: Any = None,
    space: Any = None,
    comm: Communicator | None = None,
    **options: Any,
) -> Result[Any]:
    """Minimises ½⟨s, Hs⟩ + ⟨g, s⟩ over √⟨s, Ms⟩ ≤ radius.

    Args:
        hess: The symmetric H, as an array, a sparse matrix, a LinearOperator or a callable.
        grad: The vector g. The step gets its shape.
        radius: Positive and finite.
        precond: M⁻¹ in any of the forms of `hess`. It must be positive definite. Default I.
        metric: M itself, in any of those forms. With it `precond` may be an inexact solve with
            [M Aᵀ; A 0], which adds the constraint As = 0, and the step's norm is measured.
        projection: The orthogonal projection onto the null space of A, in any of those forms. It
            adds the constraint As = 0. It may be inexact, and `grad` need not be projected.
        space: Makes `grad` and the step the user's own objects, and all operators callables.
        comm: An mpi4py communicator. Vectors are then this rank's slices, and `space.dot` returns
            this rank's share. All ranks make the same call.
        options: See `trlib.Options`.

    Raises:
        TypeError, ValueError: For bad input. An exception from a callback passes through as it is.
    """
    operators = {"precond": precond, "metric": metric, "projection": projection}
    problem = Subproblem(hess, grad, **operators, space=space, comm=comm, **options)
    try:
        return problem.solve(radius)
    finally:
        # A traceback holds `problem` for as long as the user keeps the exception.
        problem._free()
