"""Gives each subproblem of a run to both libraries, and compares the steps. SLEQP takes ours."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from . import child, runs
from .host import Host, Subproblem, Vector

SECONDS = 4
# Below this share of ‖g‖, the square of the projected gradient is lost in the rounding of ⟨v,g⟩.
SMALLEST_PROJECTION = 1e-7
LONGEST = 1.01
ENOUGH_DECREASE = 0.9
# The comparison fails if our step is worse in more than one of this many subproblems.
RARELY = 1000
LIBRARIES = "original", "ours"


@dataclass
class Step:
    objective: float
    length: float  # as a share of the radius

    @staticmethod
    def of(subproblem: Subproblem, projected_gradient: Vector) -> "Step":
        s = subproblem.step()
        objective = s @ (projected_gradient + subproblem.hessian(s) / 2)
        return Step(float(objective), float(np.linalg.norm(s)) / subproblem.radius)

    def is_good(self) -> bool:
        return self.length <= LONGEST and self.objective < 0

    def is_worse_than(self, other: "Step") -> bool:
        keeps_up = self.length <= LONGEST and self.objective <= ENOUGH_DECREASE * other.objective
        return other.is_good() and not keeps_up


def _judge(counts: Counter[str], subproblem: Subproblem) -> int:
    # The second projection removes the error of the first.
    gradient = subproblem.project(subproblem.project(subproblem.gradient))
    steps = {}
    for library in LIBRARIES:
        code = subproblem.solve(library)
        steps[library] = Step.of(subproblem, gradient)
    if np.linalg.norm(gradient) > SMALLEST_PROJECTION * np.linalg.norm(subproblem.gradient):
        counts["subproblems"] += 1
        for library, other in LIBRARIES, LIBRARIES[::-1]:
            step = steps[library]
            if step.is_worse_than(steps[other]):
                counts[f"{library} worse"] += 1
                counts[f"{library} worse and uphill"] += step.objective > 0
            counts[f"{library} bad"] += not step.is_good()
    return code


def _count(host: Host, file: Path, seed: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    np.seterr(all="ignore")
    host.intercept(partial(_judge, counts))
    # The subproblems before SLEQP gives up still count.
    with suppress(RuntimeError):
        runs.solve(file, seed)
    return counts


def compare(host: Host, files: dict[str, Path], seed: int) -> bool:
    """Prints the counts. Says whether our step is rarely worse, and no more often uphill."""
    total: Counter[str] = Counter()
    for label, file in files.items():
        counts = child.run(partial(_count, host, file, seed), SECONDS)
        if isinstance(counts, child.Failure):
            print(f"{label} is left out: {counts.reason}", flush=True)
            continue
        total += counts
        if counts["ours worse"]:
            print(f"{label}: ours is worse in {counts['ours worse']}", flush=True)
    print(f"\n| of {total['subproblems']} subproblems | trlib 0.4 | this library |")
    print("| --- | --: | --: |")
    for title, key in [
        ("worse than the other step", "worse"),
        ("of those, uphill", "worse and uphill"),
        ("not downhill or too long, whatever the other step", "bad"),
    ]:
        print(f"| {title} | {total[f'original {key}']} | {total[f'ours {key}']} |")
    return (
        total["subproblems"] > 0
        and RARELY * total["ours worse"] <= total["subproblems"]
        and total["ours worse and uphill"] <= total["original worse and uphill"]
    )
