"""Solves the control problem on finer and finer meshes, and checks the coarsest densely."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from control import ControlProblem
from dense import solve_densely
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from skfem import MeshTet, MeshTri

BETAS = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8]
TOLERANCE = 1e-6
DENSE_TOLERANCE = 1e-9
# A mesh for each level, and the levels. Each level halves the mesh width.
GEOMETRIES: dict[str, tuple[Callable[[int], Any], range]] = {
    "square": (lambda level: MeshTri().refined(level), range(3, 9)),
    "cube": (
        lambda level: MeshTet.init_tensor(*[np.linspace(0, 1, 2**level + 1)] * 3),
        range(2, 6),
    ),
    "disc": (MeshTri.init_circle, range(3, 8)),
    "ball": (MeshTet.init_ball, range(1, 5)),
}
Counts = dict[int, list[int]]  # by the number of nodes, the iterations for each β


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="examples/pde/run", description=__doc__)
    parser.add_argument("--geometries", nargs="+", choices=GEOMETRIES, default=list(GEOMETRIES))
    parser.add_argument("--levels", type=int, help="use only this many meshes (default: all)")
    parser.add_argument("--radius", type=float, default=1.0, help="default: 1")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the counts")
    parser.add_argument(
        "--check",
        action="store_true",
        help="fail if a count varies by more than one, or the dense solve disagrees",
    )
    arguments = parser.parse_args()
    if not 0 < arguments.radius < np.inf or (arguments.levels is not None and arguments.levels < 1):
        parser.error("--radius and --levels must be positive and finite")
    return arguments


def study(geometry: str, levels: int | None, radius: float) -> tuple[Counts, float]:
    """Prints a row for each mesh. Also returns the relative error in the cost on the coarsest."""
    make_mesh, all_levels = GEOMETRIES[geometry]
    counts: Counts = {}
    errors = []
    for level in all_levels[:levels]:
        problem = ControlProblem(make_mesh(level))
        results = {beta: problem.solve(beta, radius, TOLERANCE) for beta in BETAS}
        for beta, result in results.items():
            if not result.converged:
                sys.exit(f"{geometry}, level {level}, β = {beta}: {result.status.name}")
            if not counts:
                expected = problem.cost(solve_densely(problem, beta, radius), beta)
                errors.append(abs(problem.cost(result.step, beta) / expected - 1))
        nodes, last = len(problem.target.y), results[BETAS[-1]]
        counts[nodes] = [result.iterations for result in results.values()]
        cost = problem.cost(last.step, BETAS[-1])
        print_row(geometry, nodes, *counts[nodes], f"{cost:.6g}", f"{last.multiplier:.2e}")
    return counts, float(np.max(errors))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def plot(counts: dict[str, Counts], radius: float, path: Path) -> None:
    figure = Figure(figsize=(2.2 * len(counts) + 1.2, 3), layout="constrained")
    panels = figure.subplots(1, len(counts), sharey=True, squeeze=False)[0]
    for axes, (geometry, rows) in zip(panels, counts.items(), strict=True):
        for index, column in enumerate(zip(*rows.values(), strict=True)):
            # Shrinking markers keep equal counts visible.
            label = f"β = {BETAS[index]:.0e}"
            axes.semilogx(list(rows), column, "o-", markersize=13 - 2 * index, label=label)
        axes.set(title=geometry, xlabel="nodes")
        axes.margins(x=0.1)
        axes.grid(alpha=0.3)
    top = max(max(row) for rows in counts.values() for row in rows.values())
    panels[0].set(ylabel=f"Krylov iterations, radius {radius:g}", ylim=(0, 1.1 * top + 1))
    panels[0].yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)


def main() -> None:
    arguments = parse_arguments()
    heading = ["geometry", "nodes", *(f"β = {beta:.0e}" for beta in BETAS), "cost", "λ"]
    print_row(*heading)
    print_row(*["---"] * len(heading))
    found = {name: study(name, arguments.levels, arguments.radius) for name in arguments.geometries}
    print()
    passed = True
    for name, (counts, error) in found.items():
        spread = np.ptp(list(counts.values()), axis=0).max()
        print(f"{name}: counts vary by {spread}; the dense cost differs by {error:.1e}, relative")
        passed &= spread <= 1 and error <= DENSE_TOLERANCE
    if arguments.plot:
        plot(
            {name: counts for name, (counts, _) in found.items()}, arguments.radius, arguments.plot
        )
    if arguments.check and not passed:
        sys.exit("The check has failed.")


if __name__ == "__main__":
    main()
