"""Solves equality-constrained subproblems with trlib and its peers, and prints Markdown tables."""

import argparse
import os
import statistics
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import solvers
from .family import Array, Problem, Product, problems
from .judge import Judge
from .solvers import Answer, Given

Solver = Callable[[Given], Answer]

NAMES = {
    "projection": "trlib, `projection=P`",
    "precond": "trlib, `precond=P`",
    "drop-in": "trlib, `trlib_krylov_min`",
    "original": "trlib 0.4",
    "gltr": "GALAHAD's GLTR",
    "scipy": "SciPy's `projected_cg`",
}
MAKERS: dict[str, Callable[[], Solver]] = {
    "projection": lambda: solvers.with_projection,
    "precond": lambda: solvers.with_preconditioner,
    "drop-in": lambda: solvers.Classic(os.environ["TRLIB_LIBRARY"]),
    "original": lambda: solvers.Classic(os.environ["TRLIB_ORIGINAL"]),
    "gltr": solvers.Gltr,
    "scipy": lambda: solvers.scipy_cg,
}
# What `--check` allows, as shares of all problems.
MOST_FAILURES = {"projection": 0.015}
MOST_SILENT_FAILURES = {"projection": 0.0015, "precond": 0.01}


@dataclass(frozen=True)
class Record:
    problem: Problem
    answer: Answer
    fault: str | None
    products: int
    projections: int

    @property
    def is_silent_failure(self) -> bool:
        return self.fault is not None and self.answer.claims_success


class Counted:
    def __init__(self, product: Product) -> None:
        self._product = product
        self.calls = 0

    def __call__(self, x: Array) -> Array:
        self.calls += 1
        return self._product(x)


def run(name: str, solver: Solver, problem: Problem, judge: Judge, gradient: Array) -> Record:
    multiply, project = Counted(problem.hessian.dot), Counted(problem.project)
    with np.errstate(all="ignore"):
        answer = solver(
            Given(multiply, project, gradient, problem.radius, len(problem.constraints))
        )
        goal = judge.at_first_crossing if name == "scipy" else judge.minimum
        fault = "error" if answer.step is None else judge.fault(answer.step, goal)
    return Record(problem, answer, fault, multiply.calls, project.calls)


def print_table(heading: list[str], rows: list[list[object]]) -> None:
    rule = ["---"] + ["--:"] * (len(heading) - 1)
    for row in [heading, rule] + [[str(cell) for cell in row] for row in rows]:
        print("|", " | ".join(row), "|")
    print()


def print_summary(records: dict[str, list[Record]]) -> None:
    heading = ["solver", "fails", "of those, claims success", "right, but claims none"]
    rows: list[list[object]] = [
        [
            NAMES[name],
            sum(record.fault is not None for record in own),
            sum(record.is_silent_failure for record in own),
            sum(not record.fault and not record.answer.claims_success for record in own),
            f"{statistics.mean(record.products for record in own):.1f}",
            f"{statistics.median(record.products for record in own):.0f}",
            f"{statistics.mean(record.projections for record in own):.1f}",
        ]
        for name, own in records.items()
    ]
    print_table([*heading, "products with H, mean", "median", "projections, mean"], rows)


def print_failures_by_kind(records: dict[str, list[Record]]) -> None:
    failures: dict[tuple[str, str], dict[str, int]] = defaultdict(lambda: dict.fromkeys(records, 0))
    for name, own in records.items():
        for record in own:
            for label in record.problem.kind.labels().items():
                failures[label][name] += record.fault is not None
    labels = sorted(failures, key=lambda label: label[0])
    rows: list[list[object]] = [[": ".join(label), *failures[label].values()] for label in labels]
    print_table(["failures", *records], rows)


def check(records: dict[str, list[Record]]) -> None:
    for name, own in records.items():
        if statistics.mean(r.fault is not None for r in own) > MOST_FAILURES.get(name, 1):
            sys.exit(f"{name} fails too often")
        if statistics.mean(r.is_silent_failure for r in own) > MOST_SILENT_FAILURES.get(name, 1):
            sys.exit(f"{name} claims success for too many wrong steps")
        # A peer that fails where P is exact and H is tame is being called wrongly.
        for record in own:
            kind = record.problem.kind
            is_easy = kind.condition == kind.range_part == 1 and kind.curvature.condition <= 10
            if is_easy and kind.curvature.is_interior and record.fault:
                sys.exit(f"{name} fails an easy problem: {record.problem}: {record.fault}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/projected/run", description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="each gives 560 problems; default 4")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--solvers", nargs="+", choices=NAMES, default=list(NAMES))
    parser.add_argument("--project-first", action="store_true", help="give each solver P(Pg) for g")
    parser.add_argument("--unit-norm", action="store_true", help="scale A to norm 1")
    parser.add_argument("--list", nargs="+", choices=NAMES, default=[], help="show their failures")
    parser.add_argument("--check", action="store_true", help="fail if trlib fails too often")
    options = parser.parse_args()
    if options.seeds < 1 or options.first_seed < 0:
        parser.error("--seeds must be positive, and --first-seed not negative")

    chosen = {name: MAKERS[name]() for name in options.solvers}
    records: dict[str, list[Record]] = {name: [] for name in chosen}
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for problem in problems(seeds, unit_norm=options.unit_norm):
        judge, gradient = Judge(problem), problem.gradient
        if options.project_first:
            gradient = problem.project(problem.project(gradient))
        for name, solver in chosen.items():
            records[name].append(run(name, solver, problem, judge, gradient))

    print(len(records[options.solvers[0]]), "problems\n")
    print_summary(records)
    print_failures_by_kind(records)
    for name in options.list:
        for record in records.get(name, []):
            if record.fault:
                print(f"{name}: {record.problem}: {record.fault} ({record.answer.status})")
    if options.check:
        check(records)


if __name__ == "__main__":
    main()
