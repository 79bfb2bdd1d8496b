"""Turns a problem of S2MPJ (Gratton and Toint's CUTEst in Python) into a CasADi function.

S2MPJ's own evaluation would take hours over the whole set. Its objective and each constraint are
sums of groups, and a group is a function of a linear term plus weighted elements.
"""

from functools import partial
from pathlib import Path
from typing import Any

import casadi as ca  # type: ignore[import-untyped, unused-ignore]
import numpy as np

from . import symbolic
from .symbolic import Expression, Symbol, unwrap

INFINITE_BOUND = 1e20
SMALLEST_SCALE = 1e-15  # S2MPJ reads a smaller group scale as 1
AGREEMENT = 1e-7

# The function x -> (f, c), and the start and bounds under the names that `nlpsol` gives them.
Program = tuple[Any, dict[str, Any]]


def translate(source: Path, arguments: list[int]) -> Program:
    """Fails unless the function agrees with S2MPJ at the start."""
    scope: dict[str, Any] = {"np": np}
    text = source.read_text().replace("import numpy as np", "pass").replace("return pbm", "return")
    exec(text, scope)  # noqa: S102 (the problem is a Python module)
    problem = scope[source.stem](*arguments)
    start = problem.x0.ravel().astype(float)
    in_objective = [int(group) for group in getattr(problem, "objgrps", ())]
    constraints = [int(group) for group in getattr(problem, "congrps", ())]
    expected = [problem.fx(start) if in_objective or hasattr(problem, "H") else 0.0]
    if constraints:
        expected.extend(problem.cx(start).ravel())

    scope.update(np=symbolic.NUMPY, to_scalar=symbolic.scalar)
    groups = _Groups(problem)
    f = sum(map(groups.expression, in_objective), ca.SX(0))
    if hasattr(problem, "H"):
        f += ca.dot(groups.x, ca.mtimes(ca.DM(problem.H.tocsc()), groups.x)) / 2
    c = ca.vertcat(ca.SX(0, 1), *map(groups.expression, constraints))
    function = ca.Function("problem", [groups.x], [ca.densify(f), ca.densify(c)])

    found = np.concatenate([value.full().ravel() for value in function(start)])
    if not np.allclose(found, expected, rtol=AGREEMENT, atol=AGREEMENT):
        raise ValueError("the translation disagrees with S2MPJ")
    data = {"x0": start, "lbx": _bound(problem.xlower), "ubx": _bound(problem.xupper)}
    if constraints:
        data.update(lbg=_bound(problem.clower), ubg=_bound(problem.cupper))
    return function, data


def _bound(values: Any) -> Any:
    return np.where(abs(values) < INFINITE_BOUND, values, np.copysign(np.inf, values))


class _Groups:
    def __init__(self, problem: Any) -> None:
        self.x = ca.SX.sym("x", problem.n)
        self._problem = problem
        self._symbols = np.array([[Symbol(self.x[j])] for j in range(problem.n)], dtype=object)
        self._linear = problem.A.tocsr() if hasattr(problem, "A") else None

    def expression(self, group: int) -> Expression:
        value = self._argument(group)
        kind = self._field("grftype", group, "TRIVIAL")
        if kind != "TRIVIAL":
            value = self._call(kind, Symbol(value), group)
        scale = self._field("gscale", group, 0.0)
        return value / unwrap(scale) if abs(scale) > SMALLEST_SCALE else value

    def _argument(self, group: int) -> Expression:
        total = ca.SX(0.0 - unwrap(self._field("gconst", group, 0.0)))
        if self._linear is not None and group < self._linear.shape[0]:
            row = slice(*self._linear.indptr[group : group + 2])
            for j, entry in zip(self._linear.indices[row], self._linear.data[row], strict=True):
                total += float(entry) * self.x[int(j)]
        weights = self._field("grelw", group, None)
        for position, element in enumerate(self._field("grelt", group, ())):
            inputs = self._symbols[np.array(list(self._problem.elvar[element]))]
            value = self._call(self._problem.elftype[element], inputs, element)
            total += value if weights is None else unwrap(weights[position]) * value
        return total

    def _call(self, method: str, inputs: Any, index: int) -> Expression:
        function = getattr(self._problem, method)
        return symbolic.trace(partial(function, self._problem, 1, inputs, index))

    def _field(self, name: str, group: int, default: Any) -> Any:
        """S2MPJ leaves out a field, its last entries or any one entry where the default holds."""
        values = getattr(self._problem, name, ())
        return default if group >= len(values) or values[group] is None else values[group]
