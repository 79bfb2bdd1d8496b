"""Runs whole methods under one limit on work and one gradient tolerance, and reports on them."""

import sys
from collections import Counter
from pathlib import Path
from statistics import geometric_mean

from . import compiled
from .cache import Cache, digest, load_tally, save_result
from .methods import METHODS, meter
from .methods.meter import GAVE_UP, LEFT_BOX, OUT_OF_WORK, SOLVED, Meter, Tally
from .methods.watchdog import measure_apart
from .problems import Problem
from .report import csv_row, markdown_table, write_csv

Tallies = dict[Problem, Tally]

# Two values of f are the same minimum if they differ by less than this times max(1, |f|).
SAME_VALUE = 1e-6


def compare(methods: list[str], problems: list[Problem], cache: Cache, folder: Path) -> None:
    results = {method: run_method(method, problems, cache) for method in methods}
    folder.mkdir(exist_ok=True)
    write_csv([csv_row(problem, results) for problem in problems], folder / "table.csv")
    text = _summary(results)
    (folder / "summary.md").write_text(text)
    print(f"{text}\nThe report is in {folder}")


def run_method(method: str, problems: list[Problem], cache: Cache) -> Tallies:
    entry = METHODS[method]()
    method_digest = digest([], [meter.__file__, *compiled.FILES, *entry.files])
    tallies = {}
    for problem in problems:
        path = cache.result_path(problem, method, method_digest)
        if not path.exists():
            structure = cache.structure(problem)
            fast = None if entry.with_hessian else compiled.Compiled(structure, cache.libraries)
            tally = measure_apart(entry.run, Meter(structure, fast))
            save_result(path, tally)
            counts = f"{tally.points:5} points {tally.products:6} products"
            print(f"{method} {problem.name:10} {counts}  {tally.outcome}", file=sys.stderr)
        tallies[problem] = load_tally(path)
    return tallies


def _summary(results: dict[str, Tallies]) -> str:
    subject, own = next(iter(results.items()))
    losses = [
        [problem.name, problem.n, tally.outcome, f"{tally.gradient_norm:.1e}", ", ".join(winners)]
        for problem, tally in own.items()
        if tally.outcome != SOLVED
        and (winners := [name for name in results if results[name][problem].outcome == SOLVED])
    ]
    rows = [{"method": method} | _columns(own, other) for method, other in results.items()]
    sections = [
        f"# CUTEst: whole methods on {len(own)} problems",
        f"Products and points are geometric means of method / {subject} where both solve.",
        f"Lower and higher count problems, by the method's least f beside that of {subject}.",
        markdown_table(list(rows[0]), [list(row.values()) for row in rows]),
        f"## Solved by another method and not by {subject}",
        markdown_table(["problem", "n", subject, "least gradient norm", "solved by"], losses),
    ]
    return "\n\n".join(sections) + "\n"


def _columns(own: Tallies, other: Tallies) -> dict[str, object]:
    counts = Counter(tally.outcome for tally in other.values())
    outcomes = [SOLVED, OUT_OF_WORK, GAVE_UP]
    if any(problem.bounded for problem in own):
        outcomes.append(LEFT_BOX)
    columns: dict[str, object] = {outcome: counts[outcome] for outcome in outcomes}
    pairs = [(other[problem], own[problem]) for problem in own]
    both = [(theirs, ours) for theirs, ours in pairs if theirs.outcome == ours.outcome == SOLVED]
    columns["both solve"] = len(both)
    if any(tally.products for tally in own.values()):
        # The floor keeps the ratio defined where the starting point is already a solution.
        columns["products"] = _mean([max(a.products, 1) / max(b.products, 1) for a, b in both])
    columns["points"] = _mean([theirs.points / ours.points for theirs, ours in both])
    if any(problem.bounded for problem in own):
        work = [(a.points + a.products) / (b.points + b.products) for a, b in both]
        columns["points and products"] = _mean(work)
    for label, part in (("", pairs), (", both solve", both)):
        columns[f"lower{label}"] = sum(is_lower(theirs, ours) for theirs, ours in part)
        columns[f"higher{label}"] = sum(is_lower(ours, theirs) for theirs, ours in part)
    return columns


def is_lower(one: Tally, other: Tally) -> bool:
    return one.objective < other.objective - SAME_VALUE * max(1, abs(other.objective))


def _mean(ratios: list[float]) -> str:
    return f"{geometric_mean(ratios):.3f}" if ratios else "-"
