"""Solves the control problem on finer and finer meshes, and checks the coarsest densely."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import trlib
from control import ControlProblem
from dense import solve_densely
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator
from recipe import Recipe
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
    parser.add_argument(
        "--minres",
        type=float,
        nargs="?",
        const=1e-12,
        metavar="RTOL",
        help="solve as the paper does, with MINRES to this tolerance (default: 1e-12)",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the counts")
    parser.add_argument(
        "--check",
        action="store_true",
        help="fail if a count varies by more than one, or the dense solve disagrees",
    )
    arguments = parser.parse_args()
    if not 0 < arguments.radius < np.inf or (arguments.levels is not None and arguments.levels < 1):
        parser.error("--radius and --levels must be positive and finite")
    if arguments.minres is not None and not 0 < arguments.minres < 1:
        parser.error("--minres must lie between 0 and 1")
    return arguments


def study(geometry: str, arguments: argparse.Namespace) -> tuple[Counts, Counts, float]:
    """Prints a row for each mesh. Returns the outer iterations, the inner ones for each call of
    MINRES, and the relative error in the cost on the coarsest mesh."""
    make_mesh, all_levels = GEOMETRIES[geometry]
    radius = arguments.radius
    outer: Counts = {}
    inner: Counts = {}
    errors = []
    for level in all_levels[: arguments.levels]:
        problem = ControlProblem(make_mesh(level))
        recipe = Recipe(problem, arguments.minres) if arguments.minres else None
        nodes = len(problem.target.y)
        for beta in BETAS:
            result: trlib.Result[Any]
            if recipe:
                step, result = recipe.solve(beta, radius, TOLERANCE)
                mean = round(recipe.inner_iterations / result.precond_products)
                inner.setdefault(nodes, []).append(mean)
            else:
                result = problem.solve(beta, radius, TOLERANCE)
                step = result.step
            if not result.converged:
                sys.exit(f"{geometry}, level {level}, β = {beta}: {result.status.name}")
            outer.setdefault(nodes, []).append(result.iterations)
            cost = problem.cost(step, beta)
            if len(outer) == 1:
                expected = problem.cost(solve_densely(problem, beta, radius), beta)
                errors.append(abs(cost / expected - 1))
        cells = list(map(str, outer[nodes]))
        if recipe:
            cells = [f"{cell} ({mean})" for cell, mean in zip(cells, inner[nodes], strict=True)]
        calls = result.precond_products + result.projections
        print_row(geometry, nodes, *cells, f"{cost:.6g}", f"{result.multiplier:.2e}", calls)
    return outer, inner, float(np.max(errors))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def plot(counts: dict[str, Counts], label: str, figure: SubFigure) -> None:
    panels = figure.subplots(1, len(counts), sharey=True, squeeze=False)[0]
    for axes, (geometry, rows) in zip(panels, counts.items(), strict=True):
        for index, column in enumerate(zip(*rows.values(), strict=True)):
            # Shrinking markers keep equal counts visible.
            name = f"β = {BETAS[index]:.0e}"
            axes.semilogx(list(rows), column, "o-", markersize=13 - 2 * index, label=name)
        axes.set(title=geometry, xlabel="nodes")
        axes.margins(x=0.1)
        axes.grid(alpha=0.3)
    top = max(max(row) for rows in counts.values() for row in rows.values())
    panels[0].set(ylabel=label, ylim=(0, 1.1 * top + 1))
    panels[0].yaxis.set_major_locator(MaxNLocator(integer=True))


def draw(plots: dict[str, dict[str, Counts]], columns: int, path: Path) -> None:
    figure = Figure(figsize=(2.2 * columns + 1.2, 3 * len(plots)), layout="constrained")
    parts = figure.subfigures(len(plots), squeeze=False)[:, 0]
    for part, (label, counts) in zip(parts, plots.items(), strict=True):
        plot(counts, label, part)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)


def main() -> None:
    arguments = parse_arguments()
    heading = ["geometry", "nodes", *(f"β = {beta:.0e}" for beta in BETAS), "cost", "λ", "solves"]
    print_row(*heading)
    print_row(*["---"] * len(heading))
    found = {name: study(name, arguments) for name in arguments.geometries}
    print()
    passed = True
    for name, (counts, _, error) in found.items():
        spread = np.ptp(list(counts.values()), axis=0).max()
        print(f"{name}: counts vary by {spread}; the dense cost differs by {error:.1e}, relative")
        passed &= spread <= 1 and error <= DENSE_TOLERANCE
    if arguments.plot:
        plots = {f"Krylov iterations, radius {arguments.radius:g}": {k: found[k][0] for k in found}}
        if arguments.minres:
            plots["MINRES iterations for each solve"] = {k: found[k][1] for k in found}
        draw(plots, len(found), arguments.plot)
    if arguments.check and not passed:
        sys.exit("The check has failed.")


if __name__ == "__main__":
    main()
