"""Whole runs of SLEQP on each library. Rounding soon parts them, so only the totals mean much."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import casadi as ca  # type: ignore[import-untyped, unused-ignore]
import numpy as np

from . import child, problems
from .host import Host

MAX_ITERATIONS = 300
SECONDS = 15
# Optima that differ by more than this, relatively, are different local minima.
SAME_OPTIMUM = 1e-5


@dataclass
class Run:
    solved: bool
    objective: float
    evaluations: int


def solve(file: Path, seed: int) -> Run:
    """A seed other than 0 moves the start by a few units in the last place."""
    function, data = problems.load(file)
    x = ca.SX.sym("x", function.size1_in(0))
    f, c = function(x)
    options: dict[str, Any] = {
        "max_iter": MAX_ITERATIONS,
        "sleqp": {"tr_solver": "Trlib", "hess_eval": "Exact"},
        "calc_lam_p": False,
        "no_nlp_grad": True,
        "print_time": False,
    }
    solver = ca.nlpsol("solver", "sleqp", {"x": x, "f": f, "g": c}, options)
    if seed:
        relative, absolute = np.random.default_rng(seed).standard_normal((2, x.numel()))
        data["x0"] = data["x0"] * (1 + 1e-15 * relative) + 1e-16 * absolute
    objective = float(solver(**data)["f"])
    statistics = solver.stats()
    # CasADi sets "success" even at the iteration limit.
    return Run(statistics["return_status"] == "optimal", objective, statistics["n_call_nlp_f"])


def _solved_by(host: Host, library: str, files: dict[str, Path], seed: int) -> dict[str, Run]:
    host.use(library)
    runs = {label: child.run(partial(solve, file, seed), SECONDS) for label, file in files.items()}
    for label, run in runs.items():
        if isinstance(run, child.Failure):
            print(f"{label}, {library}: {run.reason.splitlines()[-1]}")
    return {label: run for label, run in runs.items() if isinstance(run, Run) and run.solved}


def compare(host: Host, files: dict[str, Path], seed: int) -> bool:
    """Prints the differences. Says whether SLEQP solves as many problems on our library."""
    ours = _solved_by(host, "ours", files, seed)
    original = _solved_by(host, "original", files, seed)
    both = [label for label in ours if label in original]
    ratios = {label: ours[label].evaluations / original[label].evaluations for label in both}
    gaps = {
        label: (ours[label].objective - original[label].objective)
        / max(1, abs(original[label].objective))
        for label in both
    }
    lists = {
        "solved only on ours": [label for label in ours if label not in original],
        "solved only on the original": [label for label in original if label not in ours],
        "under half the evaluations on ours": [label for label in both if ratios[label] < 0.5],
        "over twice the evaluations on ours": [label for label in both if ratios[label] > 2],
        "a lower optimum on ours": [label for label in both if gaps[label] < -SAME_OPTIMUM],
        "a higher optimum on ours": [label for label in both if gaps[label] > SAME_OPTIMUM],
    }
    for title, labels in lists.items():
        print(f"{title} ({len(labels)}): {' '.join(labels)}")
    print(f"Of {len(files)} problems, SLEQP solves {len(ours)} on ours", end=" ")
    print(f"and {len(original)} on the original.")
    if both:
        mean = geometric_mean(ratios.values())
        print(f"Evaluations, ours over the original's, on the {len(both)} of both: {mean:.3f}")
    return len(ours) >= max(1, len(original))
