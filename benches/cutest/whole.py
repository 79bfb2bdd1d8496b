"""Runs whole methods under one limit on work and one gradient tolerance, and reports on them."""

import sys
from collections import Counter
from pathlib import Path
from statistics import geometric_mean

from .cache import Cache, digest, load_tally, save_result
from .methods import METHODS
from .methods.meter import OUTCOMES, SOLVED, Tally
from .methods.watchdog import measure_apart
from .problems import Problem
from .report import csv_row, markdown_table, write_csv

Tallies = dict[Problem, Tally]


def compare(methods: list[str], problems: list[Problem], cache: Cache, folder: Path) -> None:
    results = {method: _run(method, problems, cache) for method in methods}
    folder.mkdir(exist_ok=True)
    write_csv([csv_row(problem, results) for problem in problems], folder / "table.csv")
    text = _summary(results)
    (folder / "summary.md").write_text(text)
    print(f"{text}\nThe report is in {folder}")


def _run(method: str, problems: list[Problem], cache: Cache) -> Tallies:
    entry = METHODS[method]()
    method_digest, tallies = digest([], entry.files), {}
    for problem in problems:
        path = cache.result_path(problem, method, method_digest)
        if not path.exists():
            tally = measure_apart(entry.run, cache.structure(problem))
            save_result(path, tally)
            counts = f"{tally.points:5} points {tally.products:6} products"
            print(f"{method} {problem.name:10} {counts}  {tally.outcome}", file=sys.stderr)
        tallies[problem] = load_tally(path)
    return tallies


def _summary(results: dict[str, Tallies]) -> str:
    subject, own = next(iter(results.items()))
    heading = ["method", *OUTCOMES, "both solve", "products", "points"]
    losses = [
        [problem.name, problem.n, tally.outcome, f"{tally.gradient_norm:.1e}", ", ".join(winners)]
        for problem, tally in own.items()
        if tally.outcome != SOLVED
        and (winners := [name for name in results if results[name][problem].outcome == SOLVED])
    ]
    sections = [
        f"# CUTEst: whole methods on {len(own)} problems",
        f"Products and points are geometric means of method / {subject} where both solve.",
        markdown_table(heading, [_row(own, *item) for item in results.items()]),
        f"## Solved by another method and not by {subject}",
        markdown_table(["problem", "n", subject, "least gradient norm", "solved by"], losses),
    ]
    return "\n\n".join(sections) + "\n"


def _row(own: Tallies, method: str, other: Tallies) -> list[object]:
    counts = Counter(tally.outcome for tally in other.values())
    both = [(other[p], own[p]) for p in own if own[p].outcome == other[p].outcome == SOLVED]
    # The floor keeps the ratio defined where the starting point is already a solution.
    products = [max(theirs.products, 1) / max(ours.products, 1) for theirs, ours in both]
    points = [theirs.points / ours.points for theirs, ours in both]
    means = [f"{geometric_mean(ratios):.3f}" if both else "-" for ratios in (products, points)]
    return [method, *(counts[outcome] for outcome in OUTCOMES), len(both), *means]
