"""Lets S2MPJ's element functions, which are written for numbers, build CasADi expressions."""

import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar

import casadi as ca  # type: ignore[import-untyped, unused-ignore]
import numpy as np

Expression = Any

OPERATORS = (
    "add",
    "sub",
    "mul",
    "truediv",
    "pow",
    "neg",
    "pos",
    "lt",
    "le",
    "gt",
    "ge",
    "eq",
    "ne",
)
SAME_NAMES = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "sign")
# CasADi's name for each function of NumPy.
FUNCTIONS = {name: name for name in SAME_NAMES}
FUNCTIONS |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")}
FUNCTIONS["absolute"] = "fabs"


class Symbol:
    """A scalar expression that can sit in a NumPy array, and be the condition of an `if`."""

    # The answers to give to the first conditions, and all conditions met so far.
    answers: ClassVar[list[bool]] = []
    conditions: ClassVar[list[Expression]] = []

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __bool__(self) -> bool:
        position = len(Symbol.conditions)
        Symbol.conditions.append(self.expression)
        return position >= len(Symbol.answers) or Symbol.answers[position]


def scalar(value: Any) -> Any:
    return np.asarray(value, dtype=object).item()


def unwrap(value: Any) -> Expression:
    value = value.item() if isinstance(value, np.ndarray) else value
    return value.expression if isinstance(value, Symbol) else float(value)


def _on_symbols(function: Callable[..., Any], swap: bool = False) -> Callable[..., Any]:
    def wrapped(*arguments: Any) -> Any:
        result = function(*map(unwrap, arguments[::-1] if swap else arguments))
        return Symbol(result) if isinstance(result, ca.SX) else result

    return wrapped


for _name in OPERATORS:
    setattr(Symbol, f"__{_name}__", _on_symbols(getattr(operator, _name)))
    setattr(Symbol, f"__r{_name}__", _on_symbols(getattr(operator, _name), swap=True))
Symbol.__abs__ = _on_symbols(ca.fabs)  # type: ignore[attr-defined]

# What a problem's source sees as `np` while it is traced.
NUMPY = SimpleNamespace(**vars(np))
NUMPY.zeros = lambda shape: np.full(shape, 0.0, dtype=object)
for _name, _in_casadi in FUNCTIONS.items():
    setattr(NUMPY, _name, _on_symbols(getattr(ca, _in_casadi)))


def trace(function: Callable[[], Any], answers: tuple[bool, ...] = ()) -> Expression:
    """Runs the function once for each path through its branches, and joins the results."""
    conditions: list[Expression] = []
    Symbol.answers = list(answers)
    Symbol.conditions = conditions
    try:
        result = unwrap(function())
    except UnboundLocalError:
        result = np.nan  # No real input takes this path.
    path = answers + (True,) * (len(conditions) - len(answers))
    for position in reversed(range(len(answers), len(conditions))):
        otherwise = trace(function, (*path[:position], False))
        result = ca.if_else(conditions[position], result, otherwise)
    return result
