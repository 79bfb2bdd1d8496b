"""Values, gradients and Hessian products from a problem's structure, in the terms of `s2mpj.py`.

With J = A + W e′(x), the Hessian is Jᵀ diag(φ″/scale) J + E, where E sums Q and the weighted
element Hessians. It is evaluated once for each accepted iterate.
"""

from typing import Any

import numpy as np
from scipy import sparse  # type: ignore[import-untyped, unused-ignore]

from .batch import Batch
from .interface import Product, Vector
from .s2mpj import Indices, Structure

# Up to this dimension the Hessian is a dense matrix. Above it, products go through J and E, since
# one long row of J would fill the matrix.
DENSE_DIMENSION = 200


class Pattern:
    """Sums values, given in the order of fixed (row, column) pairs, into a matrix."""

    def __init__(self, rows: list[Indices], columns: list[Indices], shape: tuple[int, int]) -> None:
        self._shape = shape
        self._dense = shape[1] <= DENSE_DIMENSION
        self._slots = np.concatenate(rows, dtype=np.intp) * shape[1] + np.concatenate(columns)
        self.size = shape[0] * shape[1]
        if not self._dense:
            places, self._slots = np.unique(self._slots, return_inverse=True)
            starts = np.searchsorted(places, np.arange(shape[0] + 1) * shape[1])
            self._layout = ((places % shape[1]).astype(np.int32), starts.astype(np.int32))
            self.size = len(places)

    def assemble(self, values: list[Vector]) -> Any:
        data = np.bincount(self._slots, np.concatenate(values), self.size).astype(float, copy=False)
        if self._dense:
            return data.reshape(self._shape)
        return sparse.csr_array((data, *self._layout), shape=self._shape)


class Objective:
    def __init__(self, structure: Structure) -> None:
        self.start = structure.start
        self.entries = structure.entries
        self._structure = structure
        self._elements = [Batch(family, of_elements=True) for family in structure.elements]
        self._groups = [Batch(family, of_elements=False) for family in structure.groups]
        self._uses = [structure.weights[:, batch.members].tocoo() for batch in self._elements]
        self._weights_by_element = structure.weights.T.tocsr()
        self._jacobian = self._jacobian_pattern()
        self._curvature = self._curvature_pattern()
        self.calls = sum(batch.calls for batch in self._elements + self._groups)
        n = len(self.start)
        sparse_entries = 2 * self._jacobian.size + self._curvature.size
        self.product_entries = n * n if n <= DENSE_DIMENSION else sparse_entries

    def value(self, x: Vector) -> float:
        values = self._group_arguments(x, [batch(x, 1) for batch in self._elements])
        for batch in self._groups:
            values[batch.members] = batch(values, 1)[0]
        total = float((values / self._structure.scales).sum())
        if self._structure.quadratic.nnz:
            total += 0.5 * float(x @ (self._structure.quadratic @ x))
        return total

    def derivatives(self, x: Vector) -> tuple[Vector, Product]:
        """The gradient at x, and the product with the Hessian there."""
        gradient, factors = self.factors(x)
        return gradient, hessian_product(*factors)

    def factors(self, x: Vector) -> tuple[Vector, tuple[Any, Vector, Any]]:
        """The gradient at x, and J, φ″/scale and E there."""
        structure = self._structure
        elements = [batch(x, 3) for batch in self._elements]
        slopes, bends = self._group_derivatives(self._group_arguments(x, elements))
        multipliers = self._weights_by_element @ slopes
        firsts, seconds = [structure.linear.data], [structure.quadratic.data]
        for batch, uses, (_, first, second) in zip(
            self._elements, self._uses, elements, strict=True
        ):
            firsts.append((first[:, uses.col] * uses.data).ravel())
            seconds.append((second * multipliers[batch.members]).ravel())
        jacobian = self._jacobian.assemble(firsts)
        gradient = jacobian.T @ slopes
        if structure.quadratic.nnz:
            gradient += structure.quadratic @ x
        return gradient, (jacobian, bends, self._curvature.assemble(seconds))

    def _group_arguments(self, x: Vector, elements: list[list[Vector]]) -> Vector:
        structure = self._structure
        values = np.zeros(structure.weights.shape[1])
        for batch, results in zip(self._elements, elements, strict=True):
            values[batch.members] = results[0]
        arguments: Vector = structure.linear @ x - structure.offsets + structure.weights @ values
        return arguments

    def _group_derivatives(self, arguments: Vector) -> tuple[Vector, Vector]:
        slopes, bends = np.ones_like(arguments), np.zeros_like(arguments)
        for batch in self._groups:
            _, first, second = batch(arguments, 3)
            slopes[batch.members], bends[batch.members] = first[0], second[0, 0]
        return slopes / self._structure.scales, bends / self._structure.scales

    def _jacobian_pattern(self) -> Pattern:
        linear = self._structure.linear.tocoo()
        rows, columns = [linear.row], [linear.col]
        for family, uses in zip(self._structure.elements, self._uses, strict=True):
            rows.append(np.tile(uses.row, len(family.inputs)))
            columns.append(family.inputs[:, uses.col].ravel())
        return Pattern(rows, columns, linear.shape)

    def _curvature_pattern(self) -> Pattern:
        quadratic = self._structure.quadratic.tocoo()
        rows, columns = [quadratic.row], [quadratic.col]
        for family in self._structure.elements:
            row, column = np.broadcast_arrays(family.inputs[:, None], family.inputs[None])
            rows.append(row.ravel())
            columns.append(column.ravel())
        return Pattern(rows, columns, quadratic.shape)


def hessian_diagonal(jacobian: Any, bends: Vector, curvature: Any) -> Vector:
    diagonal: Vector = (jacobian * jacobian).T @ bends + curvature.diagonal()
    return diagonal


def hessian_product(jacobian: Any, bends: Vector, curvature: Any) -> Product:
    transposed = jacobian.T
    if isinstance(jacobian, np.ndarray):
        hessian = (transposed * bends) @ jacobian + curvature
        symmetric = 0.5 * (hessian + hessian.T)
        return lambda v: symmetric.dot(v)
    if not bends.any():
        return lambda v: curvature @ v
    if not curvature.nnz:
        return lambda v: transposed @ (bends * (jacobian @ v))
    return lambda v: transposed @ (bends * (jacobian @ v)) + curvature @ v
