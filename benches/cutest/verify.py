"""Checks the batched and the compiled evaluation against S2MPJ's own."""

from pathlib import Path
from typing import Any

import numpy as np

from .compiled import Compiled
from .objective import Objective
from .problems import Problem
from .s2mpj import instantiate, read_structure

TOLERANCE = 1e-11
# S2MPJ's evaluation is quadratic in n, so a problem's size argument is cut down to this.
LARGEST_ARGUMENT = 40


def verify(problems: list[Problem], libraries: Path) -> bool:
    failed = []
    for problem in problems:
        arguments = [min(argument, LARGEST_ARGUMENT) for argument in problem.arguments]
        error = evaluation_error(instantiate(problem.s2mpj_name, arguments), libraries)
        print(f"{problem.name:10} relative error {error:.1e}", flush=True)
        if not error <= TOLERANCE:
            failed.append(problem.name)
    print(f"{len(problems) - len(failed)} of {len(problems)} problems agree with S2MPJ")
    if failed:
        print("These differ:", *failed)
    return not failed


def evaluation_error(problem: Any, libraries: Path) -> float:
    """The largest relative error in f, the gradient and a Hessian product, near the start."""
    structure = read_structure(problem)
    objective = Objective(structure)
    shift, direction = np.random.default_rng(0).uniform(-1, 1, (2, problem.n))
    x = objective.start + 0.01 * shift * np.where(objective.start == 0, 1, objective.start)
    gradient, product = objective.derivatives(x)
    found: list[Any] = [objective.value(x), gradient, product(direction)]
    found += Compiled(structure, libraries)(x)
    first_order = problem.fgx(x)
    expected = [*first_order, problem.fHxv(x, direction), *first_order]
    return float(np.max([_error(*pair) for pair in zip(found, expected, strict=True)]))


def _error(ours: Any, theirs: Any) -> float:
    """Relative, unless S2MPJ's result is zero, as the Hessian of a linear problem is."""
    size = float(np.linalg.norm(np.ravel(theirs)))
    return float(np.linalg.norm(np.ravel(ours) - np.ravel(theirs))) / (size or 1)
