"""Linear finite elements on the unit square."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
Map = Callable[[Array], Array]


class Mesh:
    """U16 is uniform, with 16² squares cut in two. G16 is the same with its coordinates cubed."""

    def __init__(self, name: str) -> None:
        cells = int(name[1:])
        line = np.linspace(0, 1, cells + 1) ** {"U": 1, "G": 3}[name[0]]
        self.x, self.y = (axis.ravel() for axis in np.meshgrid(line, line))
        node = np.arange(self.x.size).reshape(cells + 1, cells + 1)
        self.inner = node[1:-1, 1:-1].ravel()
        sw, se, nw, ne = (
            corner.ravel()
            for corner in (node[:-1, :-1], node[:-1, 1:], node[1:, :-1], node[1:, 1:])
        )
        width, height = self.x[se] - self.x[sw], self.y[nw] - self.y[sw]
        # Each triangle has a right angle, so the differences along its legs are its gradient.
        triangles = np.array([np.r_[sw, ne], np.r_[se, nw], np.r_[ne, sw]])
        first, corner, last = (self._picking(nodes) for nodes in triangles)
        area = np.tile(width * height / 2, 2)
        along_x = sparse.diags_array(np.sqrt(area) / np.tile(width, 2)) @ (first - corner)
        along_y = sparse.diags_array(np.sqrt(area) / np.tile(height, 2)) @ (last - corner)
        self.slopes = sparse.vstack([along_x, along_y]).tocsr()
        """Both derivatives on each triangle, times the root of its area."""
        total = first + corner + last
        self.means = sparse.vstack([total, total]).tocsr() / 3
        """The mean on the triangle of each row of `slopes`."""
        self.stiffness = (self.slopes.T @ self.slopes).tocsr()
        weights = sparse.diags_array(area / 12)
        self.mass: Any = sum(part.T @ weights @ part for part in (first, corner, last, total))

    def _picking(self, nodes: Any) -> Any:
        entries = (np.ones(nodes.size), (np.arange(nodes.size), nodes))
        return sparse.csr_array(entries, shape=(nodes.size, self.x.size))


def inverse(matrix: Any) -> Map:
    """Factorises a positive definite matrix."""
    order = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    solve: Map = splu(sparse.csc_array(matrix), diag_pivot_thresh=0, **order).solve
    return solve
