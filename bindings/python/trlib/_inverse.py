"""`hess_inv`. Import this module late: SciPy takes far longer than the rest of the package."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._arrays import real_array
from ._problem import Problem
from ._types import Array
from ._warn import warn

# Up to this many variables, the matrix costs about as many gradients as a short run.
MOST_VARIABLES_TO_PICKLE = 50

# An array from the library, and the warning that goes with it, if any.
Solved = tuple[Array, str | None]


class InverseHessian(LinearOperator):  # type: ignore[misc]
    """The inverse of the Hessian at x on the variables that are on no bound, and 0 elsewhere.

    Nothing is computed until it is used. It then calls the functions that were minimised.
    """

    def __init__(self, x: Array, problem: Problem | None, dense: Solved | None = None) -> None:
        super().__init__(np.float64, (x.size, x.size))
        if problem is not None and problem.functions.source == "update":
            # A quasi-Newton matrix is not the Hessian.
            problem = replace(problem, functions=replace(problem.functions, source=None))
        self._x = x
        self._problem = problem
        self._dense = dense

    def todense(self) -> Array:
        """The matrix, which is computed once."""
        if self._problem is not None and self._problem.ranks.are_many:
            raise ValueError("across ranks, hess_inv can only multiply the slices of a vector")
        return _warned(self._matrix()).copy()

    def _matrix(self) -> Solved:
        if self._dense is None:
            matrix, warning = self._solve(np.eye(self._x.size))
            self._dense = matrix / 2 + matrix.T / 2, warning
        return self._dense

    def _matmat(self, columns: Any) -> Array:
        columns = real_array(columns, "what hess_inv multiplies")
        if self._dense is not None:
            return np.asarray(_warned(self._dense) @ columns)
        return _warned(self._solve(np.array(columns.T, order="C"))).T

    def _adjoint(self) -> "InverseHessian":
        return self

    _transpose = _adjoint

    def _solve(self, rows: Array) -> Solved:
        if self._problem is None:
            raise ValueError(
                "this hess_inv was pickled without the functions that it needs; "
                "call its todense() before you pickle the result"
            )
        x, box = self._x, self._problem.domain.box
        return rows, self._problem.inspect(
            lambda handle: handle.message() if handle.solve_hessian(x, box, rows) else None
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """The user's functions may not pickle, and may hold much data, so the matrix goes instead."""
        alone = self._problem is not None and not self._problem.ranks.are_many
        if alone and self._x.size <= MOST_VARIABLES_TO_PICKLE:
            # The rest of the result must pickle even if the functions no longer work.
            with suppress(Exception):
                self._matrix()
        return InverseHessian, (self._x, None, self._dense)

    def __copy__(self) -> "InverseHessian":
        return self

    def __deepcopy__(self, _memo: Any) -> "InverseHessian":
        return self


def _warned(solved: Solved) -> Array:
    if solved[1] is not None:
        warn(f"hess_inv: {solved[1]}", RuntimeWarning)
    return solved[0]
