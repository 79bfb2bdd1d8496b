"""Runs one of S2MPJ's generated scalar functions on all members of a family at once.

The functions are nearly all straight-line NumPy code, so giving each local array a trailing axis
over the members is enough. `verify.py` compares the outcome with S2MPJ's own evaluation.
"""

import re
from types import SimpleNamespace
from typing import Any

import numpy as np

from .interface import Vector
from .s2mpj import Family

REWRITES = [
    (r"@staticmethod\ndef \w+", "def function"),
    (r" +import numpy as np\n", ""),
    (r"\b(g_|H_|IV_) *= np\.zeros\(\(?([\w,]+)\)?\)", r"\1 = np.zeros((\2, args[0].shape[-1]))"),
    (r"to_scalar\(U_\[(\d+):\d+,:\]\.dot\(EV_\)\)", r"U_[\1].dot(EV_[:, 0])"),
    (r"U_\.T\.dot\(H_\)\.dot\(U_\)", "U_.T @ np.tensordot(U_.T, H_, 1)"),
    (r"\bmax\(", "np.maximum("),
]
BRANCH = re.compile(r"^ *(if|while) (?!nargout)", re.MULTILINE)


class Batch:
    def __init__(self, family: Family, *, of_elements: bool) -> None:
        source = family.source
        for pattern, replacement in REWRITES:
            source = re.sub(pattern, replacement, source)
        scope: dict[str, Any] = {"np": np}
        exec(source, scope)  # noqa: S102 - the source is that of the installed S2MPJ
        self._function = scope["function"]
        width, count = family.inputs.shape
        self._shapes = [(count,), (width, count), (width, width, count)]
        self._inputs = family.inputs[:, None] if of_elements else family.inputs[0]
        # A function that branches on its data takes its members one by one.
        one_by_one = BRANCH.search(source)
        self._parts = [slice(i, i + 1) for i in range(count)] if one_by_one else [slice(None)]
        tables = [family.parameters[:, part] for part in self._parts]
        self._data = SimpleNamespace(
            elpar=tables, grpar=tables, efpar=family.constants, gfpar=family.constants
        )
        self.members = family.members
        self.calls = len(self._parts)

    def __call__(self, point: Vector, outputs: int) -> list[Vector]:
        """The values alone (`outputs` = 1), or values, gradients and Hessians (3)."""
        inputs = point[self._inputs]
        results = [np.empty(shape) for shape in self._shapes[:outputs]]
        for index, part in enumerate(self._parts):
            answer = self._function(self._data, outputs, inputs[..., part], index)
            for result, piece in zip(results, answer if outputs > 1 else [answer], strict=True):
                result[..., part] = piece
        return results
