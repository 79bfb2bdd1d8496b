"""Warnings that point at the user's own code."""

import inspect
import warnings

_INSIDE = ("trlib._", "scipy.optimize._", "scipy.sparse.linalg._")


def warn(message: str, category: type[Warning]) -> None:
    """Points at the first line that is neither ours nor SciPy's."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)
