"""The control problem as the paper solves it: with a constraint preconditioner, applied by MINRES.

Vectors are arrays of the coefficients of y and u. The norm of L² × L² is that of the metric.
"""

import numpy as np
import trlib
from control import Coefficients, ControlProblem, Pair, factorise
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, minres


class Recipe:
    def __init__(self, problem: ControlProblem, rtol: float) -> None:
        self._problem = problem
        self._rtol = rtol
        m, a = problem.mass, problem.operator
        self._metric = sparse.block_diag([m, m], format="csr")
        self._system = sparse.bmat([[m, None, a], [None, m, -m], [a, -m, None]], format="csr")
        # The paper applies these two inverses by conjugate gradients with multigrid.
        self._by_mass, self._by_operator = (factorise(matrix).solve for matrix in (m, a))
        self._blocks = LinearOperator(self._system.shape, self._apply_blocks, dtype=float)
        self.inner_iterations = 0
        """Those of MINRES in the last solve."""

    def _apply_blocks(self, residual: Coefficients) -> Coefficients:
        """The inverse of diag(M, M, AM⁻¹A). The last block is near the Schur complement."""
        y, u, p = np.split(residual, 3)
        schur = self._by_operator(self._problem.mass @ self._by_operator(p))
        return np.concatenate([self._by_mass(y), self._by_mass(u), schur])

    def _count(self, _iterate: Coefficients) -> None:
        self.inner_iterations += 1

    def _precondition(self, given: Coefficients) -> Coefficients:
        right = np.concatenate([given, np.zeros(given.size // 2)])
        # SciPy's stopping test loosens with the size of the right side in the blocks' norm.
        size = np.sqrt(right @ self._apply_blocks(right)) or 1.0
        solution, _ = minres(
            self._system, right / size, rtol=self._rtol, M=self._blocks, callback=self._count
        )
        return np.asarray(size * solution[: given.size])

    def solve(
        self, beta: float, radius: float, tol: float
    ) -> tuple[Pair, trlib.Result[Coefficients]]:
        m, target = self._problem.mass, self._problem.target
        hessian = sparse.block_diag([m, beta * m], format="csr")
        gradient = -(hessian @ np.concatenate([target.y, target.u]))
        self.inner_iterations = 0
        result = trlib.solve(
            hessian, gradient, radius, precond=self._precondition, metric=self._metric, tol=tol
        )
        return Pair(*np.split(result.step, 2)), result
