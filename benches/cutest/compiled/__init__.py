"""Values and gradients from C, for the methods that take thousands of them and no Hessian.

On a small problem, nearly all the time of `objective.py` is NumPy's overhead.
"""

import ctypes
import hashlib
import os
import subprocess
from ctypes import c_double, c_long, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from ..interface import Vector
from ..s2mpj import Family, Structure
from .translate import translate

HERE = Path(__file__).parent
FILES = [HERE / name for name in ("__init__.py", "translate.py", "evaluate.h", "evaluate.c")]
COMPILE = ["cc", "-O2", "-ffp-contract=off", "-shared", "-fPIC", f"-I{HERE}", "-x", "c", "-"]


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _Family(ctypes.Structure):
    _fields_ = [
        ("function", c_void_p),
        *_fields(c_long, "count width"),
        *_fields(c_void_p, "members inputs parameters constants slopes"),
    ]


class _Matrix(ctypes.Structure):
    _fields_ = [("rows", c_long), *_fields(c_void_p, "starts columns entries")]


class _Families(ctypes.Structure):
    _fields_ = [("count", c_long), ("families", ctypes.POINTER(_Family))]


class _Problem(ctypes.Structure):
    _fields_ = [
        *_fields(_Matrix, "quadratic linear weights"),
        *_fields(c_void_p, "offsets scales"),
        *_fields(_Families, "elements groups"),
        ("element_count", c_long),
        *_fields(c_void_p, "x gradient element_values multipliers group_values group_slopes"),
    ]


class Compiled:
    """The libraries that it compiles stay in `folder`, for later runs and for similar problems."""

    def __init__(self, structure: Structure, folder: Path) -> None:
        self._folder = folder
        self._arrays: list[Any] = []  # keeps alive what the C structs point to
        self._x, self._gradient = np.zeros((2, len(structure.start)))
        groups, elements = structure.weights.shape
        self._problem = ctypes.pointer(
            _Problem(
                quadratic=self._matrix(structure.quadratic),
                linear=self._matrix(structure.linear),
                weights=self._matrix(structure.weights),
                offsets=self._address(structure.offsets),
                scales=self._address(structure.scales),
                elements=self._families(structure.elements),
                groups=self._families(structure.groups),
                element_count=elements,
                x=self._x.ctypes.data,
                gradient=self._gradient.ctypes.data,
                element_values=self._address(np.zeros(elements)),
                multipliers=self._address(np.zeros(elements)),
                group_values=self._address(np.zeros(groups)),
                group_slopes=self._address(np.zeros(groups)),
            )
        )
        self._evaluate = self._load((HERE / "evaluate.c").read_text()).evaluate
        self._evaluate.restype = c_double

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        """The value and the gradient. The next call overwrites the gradient."""
        self._x[:] = x
        return self._evaluate(self._problem), self._gradient

    def _address(self, array: Any, dtype: Any = float) -> int:
        self._arrays.append(np.ascontiguousarray(array, dtype))
        return int(self._arrays[-1].ctypes.data)

    def _matrix(self, matrix: Any) -> _Matrix:
        return _Matrix(
            rows=matrix.shape[0],
            starts=self._address(matrix.indptr, c_long),
            columns=self._address(matrix.indices, c_long),
            entries=self._address(matrix.data),
        )

    def _families(self, families: list[Family]) -> _Families:
        functions = [translate(f"function{k}", family) for k, family in enumerate(families)]
        library = self._load('#include "evaluate.h"\n' + "".join(functions))
        items = [
            _Family(
                function=ctypes.cast(library[f"function{k}"], c_void_p),
                count=len(family.members),
                width=len(family.inputs),
                members=self._address(family.members, c_long),
                inputs=self._address(family.inputs, c_long),
                parameters=self._address(family.parameters),
                constants=self._address(family.constants),
                slopes=self._address(np.zeros(family.inputs.shape)),
            )
            for k, family in enumerate(families)
        ]
        return _Families(len(items), (_Family * len(items))(*items))

    def _load(self, source: str) -> ctypes.CDLL:
        key = hashlib.sha256(source.encode() + (HERE / "evaluate.h").read_bytes()).hexdigest()
        path = self._folder / f"{key[:16]}.so"
        if not path.exists():
            self._folder.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.partial")
            subprocess.run([*COMPILE, "-lm", "-o", partial], input=source.encode(), check=True)
            partial.replace(path)
        return ctypes.CDLL(str(path))
