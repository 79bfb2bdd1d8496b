"""Reads the structure of a CUTEst problem from S2MPJ (Gratton and Toint), as optiprofiler ships it.

Each objective is ½ x·Qx + Σᵢ φᵢ(aᵢ)/scaleᵢ with a = Ax − b + W e(x), where the φᵢ are the group
functions and e holds the element functions.
"""

import importlib
import importlib.util
import inspect
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-untyped, unused-ignore]

from .interface import Vector

Indices = NDArray[np.intp]
SMALLEST_SCALE = 1e-15  # S2MPJ reads a smaller group scale as 1
INFINITE_BOUND = 1e20  # SIF's way to write that there is none


@dataclass
class Family:
    """All the elements, or all the groups, that share one function."""

    source: str
    members: Indices
    inputs: Indices  # a column for each member: an element's variables, or the group itself
    parameters: Vector  # a column for each member
    constants: Vector


@dataclass
class Structure:
    start: Vector
    lower: Vector
    upper: Vector
    quadratic: sparse.csr_array  # Q
    linear: sparse.csr_array  # A
    offsets: Vector  # b
    weights: sparse.csr_array  # W
    scales: Vector
    elements: list[Family]
    groups: list[Family]  # a group in no family has φ(a) = a

    @property
    def entries(self) -> int:
        """The stored coefficients plus the entries of all element Hessians."""
        hessians = sum(len(family.inputs) * family.inputs.size for family in self.elements)
        return int(self.quadratic.nnz + self.linear.nnz + self.weights.nnz + hessians)


def instantiate(name: str, arguments: Iterable[int]) -> Any:
    """S2MPJ's own problem object. Importing optiprofiler itself would need pandas and more."""
    package = importlib.util.find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the problems come from the optiprofiler package")
    root = Path(package.origin).parent / "problem_libs/s2mpj/src"
    sys.path.extend({str(root), str(root / "python_problems")} - set(sys.path))
    problem = getattr(importlib.import_module(name), name)(*arguments)
    problem.getglobs()
    return problem


def read_structure(problem: Any, bounded: bool = False) -> Structure:
    """Unless `bounded`, the problem's bounds are dropped, as they are in the paper."""
    n, count = problem.n, len(problem.objgrps)
    if list(problem.objgrps) != list(range(count)) or problem.m:
        raise ValueError(f"{problem.name} has constraints")
    scales = _numbers(problem, "gscale", count)
    return Structure(
        start=np.array(problem.x0, dtype=float).ravel(),
        lower=_bounds(problem.xlower) if bounded else np.full(n, -np.inf),
        upper=_bounds(problem.xupper) if bounded else np.full(n, np.inf),
        quadratic=_matrix(problem, "H", (n, n)),
        linear=_matrix(problem, "A", (count, n)),
        offsets=_numbers(problem, "gconst", count),
        weights=_weights(problem, count),
        scales=np.where(abs(scales) > SMALLEST_SCALE, scales, 1.0),
        elements=_families(problem, "el", "efpar"),
        groups=_families(problem, "gr", "gfpar"),
    )


def _bounds(table: Any) -> Vector:
    bounds = np.array(table, dtype=float).ravel()
    return np.where(abs(bounds) < INFINITE_BOUND, bounds, np.copysign(np.inf, bounds))


def _item(problem: Any, table: str, index: int, default: Any) -> Any:
    """S2MPJ's tables may be absent, end early or hold None."""
    items = getattr(problem, table, ())
    return default if index >= len(items) or items[index] is None else items[index]


def _numbers(problem: Any, table: str, count: int) -> Vector:
    return np.array([np.ravel(_item(problem, table, i, 0))[0] for i in range(count)], dtype=float)


def _matrix(problem: Any, name: str, shape: tuple[int, int]) -> sparse.csr_array:
    matrix = sparse.csr_array(getattr(problem, name, shape), dtype=float)
    matrix.resize(shape)
    return matrix


def _weights(problem: Any, count: int) -> sparse.csr_array:
    rows, columns, values = [], [], []
    for group in range(count):
        elements = _item(problem, "grelt", group, ())
        rows += [group] * len(elements)
        columns += [int(element) for element in elements]
        values += list(_item(problem, "grelw", group, [1.0] * len(elements)))
    shape = (count, len(getattr(problem, "elftype", ())))
    return sparse.csr_array((np.array(values, dtype=float), (rows, columns)), shape=shape)


def _families(problem: Any, kind: str, constants: str) -> list[Family]:
    by_function = defaultdict(list)
    for index, function in enumerate(getattr(problem, f"{kind}ftype", ())):
        if function not in (None, "TRIVIAL"):
            by_function[function].append(index)
    families = []
    for function, members in by_function.items():
        inputs = [problem.elvar[i] if kind == "el" else [i] for i in members]
        parameters = [_item(problem, f"{kind}par", i, ()) for i in members]
        families.append(
            Family(
                source=textwrap.dedent(inspect.getsource(getattr(problem, function))),
                members=np.array(members, dtype=np.intp),
                inputs=np.array(inputs, dtype=np.intp).T.copy(),
                parameters=np.array(parameters, dtype=float).T.copy(),
                constants=np.array(getattr(problem, constants, ()), dtype=float),
            )
        )
    return families
