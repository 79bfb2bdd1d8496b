"""The C API of `trlib.h`, without the `trlib_` prefix.

Arguments keep their C names. Lengths come from the arrays, outputs are returned, and arguments
without effect are left out. A status is returned as in C; a wrong shape raises.
"""

from ._constants import CLA, CLC, CLR, CLS, CLT, EIR, LMR, TTR
from ._krylov import Request, krylov_gt, krylov_memory_size, krylov_min, krylov_prepare_memory
from ._tridiagonal import (
    eigen_inverse,
    leftmost,
    leftmost_irreducible,
    quadratic_zero,
    tri_factor_get_regularization,
    tri_factor_min,
    tri_factor_regularize_posdef,
    tri_factor_regularized_umin,
)

__all__ = [
    "CLA",
    "CLC",
    "CLR",
    "CLS",
    "CLT",
    "EIR",
    "LMR",
    "TTR",
    "Request",
    "eigen_inverse",
    "krylov_gt",
    "krylov_memory_size",
    "krylov_min",
    "krylov_prepare_memory",
    "leftmost",
    "leftmost_irreducible",
    "quadratic_zero",
    "tri_factor_get_regularization",
    "tri_factor_min",
    "tri_factor_regularize_posdef",
    "tri_factor_regularized_umin",
]
