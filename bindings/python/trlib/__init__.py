"""Solves the trust-region subproblem by the generalised Lanczos method, GLTR."""

from . import lowlevel
from ._minimize import minimize
from ._subproblem import Subproblem, solve
from ._types import Options, Progress, Result, Status
from ._vectors import VectorSpace

__all__ = [
    "Options",
    "Progress",
    "Result",
    "Status",
    "Subproblem",
    "VectorSpace",
    "lowlevel",
    "minimize",
    "solve",
]
