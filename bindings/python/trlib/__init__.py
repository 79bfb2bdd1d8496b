"""Solves the trust-region subproblem by the generalised Lanczos method, GLTR."""

from . import lowlevel
from . import pyadjoint as pyadjoint  # not in __all__, where it would hide pyadjoint itself
from ._check import DerivativeCheck, check_derivatives
from ._classic.solve import trlib_solve
from ._classic.thin import (
    Callback,
    krylov_memory_size,
    krylov_min,
    krylov_prepare_memory,
    krylov_timing_size,
    leftmost_irreducible,
    tri_min,
)
from ._classic.umin import umin
from ._library import declare as _declare
from ._minimize import minimize
from ._minimizer import Minimizer
from ._subproblem import Subproblem, solve
from ._types import Options, Progress, Result, Status
from ._vectors import VectorSpace

__version__: str = _declare("ext_version", "", "s")().decode()

__all__ = [
    "Callback",
    "DerivativeCheck",
    "Minimizer",
    "Options",
    "Progress",
    "Result",
    "Status",
    "Subproblem",
    "VectorSpace",
    "check_derivatives",
    "krylov_memory_size",
    "krylov_min",
    "krylov_prepare_memory",
    "krylov_timing_size",
    "leftmost_irreducible",
    "lowlevel",
    "minimize",
    "solve",
    "tri_min",
    "trlib_solve",
    "umin",
]
