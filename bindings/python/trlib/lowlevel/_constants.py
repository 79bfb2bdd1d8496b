"""The constants of the headers: `TRLIB_CLR_CONTINUE` is `CLR.CONTINUE`."""

from enum import IntEnum


class CLR(IntEnum):
    """Statuses of `krylov_min`."""

    CONV_BOUND = 0
    CONV_INTERIOR = 1
    APPROX_HARD = 2
    NEWTON_BREAK = 3
    HARD_INIT_LAM = 4
    FAIL_HARD = 5
    UNBDBEL = 6
    UNLIKE_CONV = 7
    CONTINUE = 10
    ITMAX = -1
    FAIL_FACTOR = -3
    FAIL_LINSOLVE = -4
    FAIL_NUMERIC = -5
    FAIL_TTR = -7
    PCINDEF = -8
    UNEXPECT_INT = -9


class CLA(IntEnum):
    """Actions."""

    TRIVIAL = 0
    INIT = 1
    RETRANSF = 2
    UPDATE_STATIO = 3
    UPDATE_GRAD = 4
    UPDATE_DIR = 5
    NEW_KRYLOV = 6
    CONV_HARD = 7
    OBJVAL = 8


class CLS(IntEnum):
    """Values of `init`."""

    INIT = 1
    HOTSTART = 2
    HOTSTART_G = 3
    HOTSTART_P = 4
    HOTSTART_R = 5
    HOTSTART_T = 6


class CLT(IntEnum):
    """Kinds of step."""

    CG = 1
    L = 2


class CLC(IntEnum):
    """Values of `ctl_invariant`."""

    NO_EXP_INV = 0
    EXP_INV_LOC = 1
    EXP_INV_GLO = 2


class TTR(IntEnum):
    """Statuses of the `tri_factor` functions."""

    CONV_BOUND = 0
    CONV_INTERIOR = 1
    HARD = 2
    NEWTON_BREAK = 3
    HARD_INIT_LAM = 4
    ITMAX = -1
    FAIL_FACTOR = -2
    FAIL_LINSOLVE = -3
    FAIL_EIG = -4
    FAIL_LM = -5
    FAIL_HARD = -10


class LMR(IntEnum):
    """Statuses of the `leftmost` functions."""

    CONV = 0
    ITMAX = -1
    NEWTON_BREAK = 3


class EIR(IntEnum):
    """Statuses of `eigen_inverse`."""

    CONV = 0
    ITMAX = -1
    FAIL_FACTOR = -2
    FAIL_LINSOLVE = -3
