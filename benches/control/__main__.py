"""Counts PDE solves, and prints them beside the counts that counts.csv has for other methods."""

import argparse
import csv
import math
import sys
from contextlib import suppress
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from .mesh import Mesh
from .meter import MOST_SOLVES, Ended, Meter
from .methods import METHODS
from .problems import PROBLEMS

STORE = Path(__file__).with_name("counts.csv")
COLUMNS = ["method", "problem", "bounds", "mesh", "solves", "variant"]
MESHES = ["U16", "U64", "U256", "G32", "G64"]
OURS = ["trlib", "trlib-hessian"]
CASES = list(product(PROBLEMS, ["free", "box"]))

# The solves, infinite if the goal was not reached, and the variant that took them.
Counts = dict[tuple[str, ...], tuple[float, str]]


def count(method: str, problem: str, bounds: str, mesh: str) -> tuple[float, str]:
    best = (math.inf, "")
    variants = METHODS[method]
    if mesh == "U256" and len(variants) > 1:
        # A variant that fails here takes minutes, so only those run that win on a coarser mesh.
        stored = load()
        winners = [stored[method, problem, bounds, coarse][1] for coarse in ("U64", "U16")]
        variants = {variant: variants[variant] for variant in winners}
    for variant, run in variants.items():
        limit = int(min(best[0] - 1, MOST_SOLVES))
        meter = Meter(PROBLEMS[problem](Mesh(mesh)), bounds == "box", limit)
        with suppress(Ended):
            run(meter)
        if meter.reached:
            best = (meter.solves, variant)
    return best


def load() -> Counts:
    with STORE.open() as file:
        rows = list(csv.reader(file))[1:]
    return {tuple(key): (float(solves), variant) for *key, solves, variant in rows}


def save(counts: Counts) -> None:
    rows = [(*key, f"{solves:g}", variant) for key, (solves, variant) in sorted(counts.items())]
    with STORE.open("w") as file:
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])


def print_table(counts: Counts, meshes: list[str]) -> None:
    print("| problem | mesh |", " | ".join(METHODS), "|")
    print("| --- " * (2 + len(METHODS)) + "|")
    for (problem, bounds), mesh in product(CASES, meshes):
        cells = [counts.get((method, problem, bounds, mesh)) for method in METHODS]
        texts = [f"{cell[0]:g} {cell[1]}".strip() if cell else "" for cell in cells]
        print(f"| {problem}, {bounds} | {mesh} |", " | ".join(texts).replace("inf", "fails"), "|")


def ratios(counts: Counts, method: str, peer: str) -> dict[tuple[str, ...], float]:
    """The method's solves over the peer's, wherever both were counted."""
    cells = [key[1:] for key in counts if key[0] == method and (peer, *key[1:]) in counts]
    return {cell: counts[method, *cell][0] / counts[peer, *cell][0] for cell in cells}


def print_summary(counts: Counts) -> None:
    for method in OURS:
        rows = [[counts[key][0] for key in counts if key[:3] == (method, *case)] for case in CASES]
        if not all(rows):
            continue
        spread = max(max(row) / min(row) for row in rows) - 1
        print(f"\n{method} varies over the meshes by at most {spread:.0%}.")
        shares = ratios(counts, method, method.replace("trlib", "earlier"))
        share = geometric_mean(shares[cell] for cell in shares if "box" in cell)
        print(f"With bounds it takes {share:.2f} of the earlier release's solves.")
        for peer in ("L-BFGS-B", "TAO"):
            losses = [cell for cell, ratio in ratios(counts, method, peer).items() if ratio > 1]
            print(f"It takes more than {peer} on: {', '.join(map(' '.join, losses)) or 'none'}.")


def check(new: Counts, stored: Counts) -> None:
    """Rounding alone can change a count by a tenth, but not all of them."""
    growth = [new[key][0] / stored[key][0] for key in new]
    if max(growth) > 1.5 or geometric_mean(growth) > 1.2:
        sys.exit(f"The counts have grown beyond those of {STORE.name}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/control/run", description=__doc__)
    parser.add_argument("--methods", nargs="*", choices=METHODS, default=OURS)
    parser.add_argument("--meshes", nargs="+", default=MESHES, help="U: uniform, G: graded")
    parser.add_argument("--write", action="store_true", help="store the new counts")
    parser.add_argument("--check", action="store_true", help="fail if the counts have grown")
    arguments = parser.parse_args()

    stored = load()
    new: Counts = {}
    for mesh, method, (problem, bounds) in product(arguments.meshes, arguments.methods, CASES):
        new[method, problem, bounds, mesh] = count(method, problem, bounds, mesh)
        if arguments.write:
            save(load() | new)
    print_table(stored | new, arguments.meshes)
    print_summary(stored | new)
    if arguments.check:
        check(new, stored)


if __name__ == "__main__":
    main()
