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
    with_hessian: bool = True


def _ours(*, with_hessian: bool = True, with_diagonal: bool = False) -> Entry:
    run = partial(ours.run, with_hessian=with_hessian, with_diagonal=with_diagonal)
    return Entry(run, [ours.__file__, *package_files()], with_hessian)


def _scipy(name: str) -> Entry:
    with_hessian = name in scipy_methods.WITH_HESSIAN
    return Entry(partial(scipy_methods.run, name), [scipy_methods.__file__], with_hessian)


METHODS: dict[str, Callable[[], Entry]] = {
    "minimize": _ours,
    "minimize-diagonal": partial(_ours, with_diagonal=True),
    "minimize-gradient": partial(_ours, with_hessian=False),
    "trust-krylov": partial(_scipy, "trust-krylov"),
    "trust-ncg": partial(_scipy, "trust-ncg"),
    "Newton-CG": partial(_scipy, "Newton-CG"),
    "tru": lambda: Entry(tru.run, [tru.__file__, library_path()]),
    "L-BFGS-B": partial(_scipy, "L-BFGS-B"),
    "TNC": partial(_scipy, "TNC"),
}

# The three comparisons. A summary sets the first method beside each of the others.
WITH_HESSIANS = ["minimize", "minimize-diagonal", "trust-krylov", "trust-ncg", "Newton-CG", "tru"]
WITH_GRADIENTS = ["minimize-gradient", "L-BFGS-B", "TNC"]
WITH_BOUNDS = ["minimize-gradient", "minimize", "minimize-diagonal", "L-BFGS-B", "TNC"]
