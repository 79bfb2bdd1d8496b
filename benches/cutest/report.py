"""The table of all runs and its summary."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from .outer import Outcome, Result
from .problems import Problem, paper_results

Runs = dict[Problem, Result]
Measure = Callable[[Result], float]

# The floors keep ratios defined where the starting point is already a solution.
MEASURES: dict[str, Measure] = {
    "Hessian products": lambda result: max(result.products, 1),
    "outer iterations": lambda result: max(result.iterations, 1),
    "solver time": lambda result: max(result.seconds, 1e-6),
}
RATIOS = MEASURES | {
    "products without re-solves": lambda result: max(result.products - result.resolve_products, 1)
}


def solved(runs: Runs) -> list[Problem]:
    return [problem for problem, result in runs.items() if result.outcome == Outcome.SOLVED]


def csv_row(problem: Problem, results: Mapping[str, Mapping[Problem, Any]]) -> dict[str, object]:
    row: dict[str, object] = {"problem": problem.name, "n": problem.n}
    for solver, runs in results.items():
        for field, value in asdict(runs[problem]).items():
            row[f"{solver}_{field}"] = f"{value:.7g}" if isinstance(value, float) else value
    return row


def write_table(results: dict[str, Runs], path: Path) -> None:
    """A row for each problem. The paper's columns are filled where the sizes match."""
    paper = paper_results()
    rows = []
    for problem in next(iter(results.values())):
        row = csv_row(problem, results)
        published = paper[problem.name]
        for column, text in published.items():
            if column != "problem":
                shown = column == "n" or int(published["n"]) == problem.n
                row[f"paper_{column}"] = text if shown else ""
        rows.append(row)
    write_csv(rows, path)


def write_csv(rows: list[dict[str, object]], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def summary(results: dict[str, Runs]) -> str:
    """Markdown that compares the first solver with each of the others."""
    (subject, own), *peers = results.items()
    paper = paper_results()
    same_size = sum(int(paper[problem.name]["n"]) == problem.n for problem in own)
    sections = [
        f"# CUTEst: {len(own)} problems, {same_size} at the paper's size",
        markdown_table(["solver", *Outcome], [_outcome_row(*item) for item in results.items()]),
    ]
    if peers:
        sections += [
            f"## Geometric mean of {subject} / peer, on the problems that both solve",
            markdown_table(
                ["peer", "problems", *RATIOS], [_ratio_row(own, name, runs) for name, runs in peers]
            ),
            f"## Solved by a peer and not by {subject}",
            markdown_table(
                ["problem", "n", subject, "gradient norm", "solved by"], _losses(own, peers)
            ),
        ]
    sections += [
        "## Stopped on a step that is not downhill",
        markdown_table(
            ["solver", "problems"], [_not_downhill_row(*item) for item in results.items()]
        ),
    ]
    return "\n\n".join(sections) + "\n"


def _outcome_row(solver: str, runs: Runs) -> list[object]:
    counts = Counter(result.outcome for result in runs.values())
    return [solver, *(counts[outcome] for outcome in Outcome)]


def _ratio_row(own: Runs, peer: str, runs: Runs) -> list[object]:
    both = [problem for problem in solved(own) if runs[problem].outcome == Outcome.SOLVED]
    means = [
        f"{geometric_mean(measure(own[p]) / measure(runs[p]) for p in both):.3f}" if both else "-"
        for measure in RATIOS.values()
    ]
    return [peer, len(both), *means]


def _losses(own: Runs, peers: list[tuple[str, Runs]]) -> Iterable[list[object]]:
    for problem, result in own.items():
        winners = [name for name, runs in peers if runs[problem].outcome == Outcome.SOLVED]
        if winners and result.outcome != Outcome.SOLVED:
            norm = f"{result.gradient_norm:.1e}"
            yield [problem.name, problem.n, result.outcome, norm, ", ".join(winners)]


def _not_downhill_row(solver: str, runs: Runs) -> list[object]:
    names = [p.name for p, result in runs.items() if result.outcome == Outcome.NOT_DOWNHILL]
    return [solver, ", ".join(names) or "none"]


def markdown_table(heading: list[str], rows: Iterable[list[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *(list(map(str, row)) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
