"""The solvers under comparison. A new one needs a module here and an entry in `SOLVERS`."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..interface import Solver
from . import gltr, krylov_min, ours, steihaug


@dataclass(frozen=True)
class Entry:
    create: Callable[[int], Solver]  # takes the dimension
    files: list[str | Path]  # a change to one of these discards the solver's cached results


def _trlib_abi(variable: str) -> Entry:
    library = Path(os.environ[variable])
    return Entry(partial(krylov_min.KrylovMin, library), [krylov_min.__file__, library])


# The summary compares the first solver of a run with each of the others.
SOLVERS: dict[str, Callable[[], Entry]] = {
    "ours": lambda: Entry(lambda _: ours.Ours(), [ours.__file__, *ours.package_files()]),
    "drop-in": lambda: _trlib_abi("TRLIB_LIBRARY"),
    "original": lambda: _trlib_abi("TRLIB_ORIGINAL"),
    "gltr": lambda: Entry(gltr.Gltr, [gltr.__file__, gltr.library_path()]),
    "steihaug": lambda: Entry(lambda _: steihaug.Steihaug(), [steihaug.__file__]),
}
