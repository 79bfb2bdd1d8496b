"""Poisson control by dense matrices, with neither FEniCS nor trlib."""

import itertools
import sys

import numpy as np
from scipy import linalg, optimize


def target(x):
    return np.sin(np.pi * x[0]) * np.sin(2 * np.pi * x[1]) * np.exp(x[0]) + x[0] * x[1]


class Square:
    """Linear elements on the mesh that both versions of FEniCS make for the unit square."""

    def __init__(self, cells, beta):
        self.cells, self.beta = cells, beta
        line = np.linspace(0, 1, cells + 1)
        self.points = np.array([axis.ravel() for axis in np.meshgrid(line, line)])
        size = self.points.shape[1]
        self.mass, self.stiffness = np.zeros((2, size, size))
        for i, j, side in itertools.product(range(cells), range(cells), (1, cells + 1)):
            nodes = i + (cells + 1) * j + np.array([0, side, cells + 2])
            block = np.ix_(nodes, nodes)
            self.mass[block] += (1 + np.eye(3)) / (24 * cells**2)
            self.stiffness[block] += np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]]) / 2
        inner = ((self.points > 0) & (self.points < 1)).all(axis=0)
        self.state = np.zeros((size, size))
        self.state[inner] = linalg.solve(self.stiffness[np.ix_(inner, inner)], self.mass[inner])

    def nodes_at(self, points):
        i, j = np.rint(points[:2] * self.cells).astype(int)
        return i + (self.cells + 1) * j

    def control(self, lower=-np.inf, upper=np.inf, offset_weight=None):
        """The best source and its cost. With a weight, a constant source c is the last variable,
        and costs ½·weight·c²."""
        root = linalg.cholesky(self.mass)
        response, penalty = root @ self.state, self.beta**0.5 * root
        if offset_weight is not None:
            response = np.column_stack([response, response.sum(axis=1)])
            penalty = linalg.block_diag(penalty, offset_weight**0.5)
        wanted = np.r_[root @ target(self.points), np.zeros(len(penalty))]
        matrix = np.vstack([response, penalty])
        fit = optimize.lsq_linear(matrix, wanted, (lower, upper), method="bvls", tol=1e-15)
        assert fit.success
        return fit.x, fit.cost


if __name__ == "__main__":
    # Checks what the example has printed for that many cells.
    printed = float(sys.stdin.read().split()[1])
    expected = Square(int(sys.argv[1]), 1e-5).control(-30, 50)[1]
    assert abs(printed - expected) < 1e-9, (printed, expected)
