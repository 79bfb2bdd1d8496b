"""The whole methods under comparison. A new one needs a module here and an entry in `METHODS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..solvers.gltr import library_path
from ..solvers.ours import package_files
from . import meter, ours, scipy_methods, tru


@dataclass(frozen=True)
class Entry:
    run: meter.Method
    files: list[str | Path]  # a change to one of these discards the method's cached results


def _ours(with_diagonal: bool) -> Entry:
    files: list[str | Path] = [meter.__file__, ours.__file__, *package_files()]
    return Entry(partial(ours.run, with_diagonal=with_diagonal), files)


def _scipy(name: str) -> Entry:
    return Entry(partial(scipy_methods.run, name), [meter.__file__, scipy_methods.__file__])


# The summary compares the first method of a run with each of the others.
METHODS: dict[str, Callable[[], Entry]] = {
    "minimize": partial(_ours, False),
    "minimize-diagonal": partial(_ours, True),
    "trust-krylov": partial(_scipy, "trust-krylov"),
    "trust-ncg": partial(_scipy, "trust-ncg"),
    "Newton-CG": partial(_scipy, "Newton-CG"),
    "tru": lambda: Entry(tru.run, [meter.__file__, tru.__file__, library_path()]),
}
