"""Plots cost per step against steps. Needs matplotlib.

Usage: benches/library/run steps | python3 benches/library/plot.py cost-per-step.png
"""

import argparse
import sys

from matplotlib.figure import Figure

HEADING = "## Cost per step"


def read_rows(report: str) -> list[list[float]]:
    """The rows of the table under HEADING: steps, the original's cost, ours, their ratio."""
    section = report.partition(HEADING)[2].partition("##")[0]
    lines = [line for line in section.splitlines() if line.startswith("|")]
    return [[float(cell) for cell in line.strip("|").split("|")] for line in lines[2:]]


def draw(rows: list[list[float]]) -> Figure:
    steps, original, ours, _ = zip(*rows, strict=True)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.loglog(steps, original, "s--", color="tab:gray", label="trlib 0.4")
    axes.loglog(steps, ours, "o-", color="tab:blue", label="this library")
    axes.set_xticks(steps, [f"{count:,.0f}" for count in steps])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Krylov steps in the solve", ylabel="time inside the library, µs a step")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png", help="the file to write")
    png = parser.parse_args().png
    rows = read_rows(sys.stdin.read())
    if not rows:
        parser.error(f"standard input has no table under '{HEADING}'")
    draw(rows).savefig(png, dpi=120)


if __name__ == "__main__":
    main()
