"""Times trlib.minimize and L-BFGS-B from gradients alone, to one tolerance."""

import argparse
import sys
from statistics import geometric_mean

from .measure import Measurement, Run, measure
from .problems import FAMILIES, WITHOUT_BOUNDS, Problem

# The two methods take turns until they have had this many, or this much CPU time together.
ROUNDS, ENOUGH_SECONDS = 5, 3.0
# Below this size, the memory of a run is lost among that of the interpreter.
MEMORY_FROM = 50_000
COLUMNS = ["problem", "n", "evaluations", "seconds", "share in f", "MiB", "speed"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/lbfgsb/run", description=__doc__)
    parser.add_argument(
        "--problems",
        nargs="+",
        choices=FAMILIES,
        default=WITHOUT_BOUNDS,
        help="default: those without bounds",
    )
    parser.add_argument("--sizes", nargs="+", type=int, metavar="N", help="default: each one's own")
    arguments = parser.parse_args()
    if arguments.sizes and min(arguments.sizes) < 8:
        parser.error("a size must be at least 8")
    return arguments


def race(problem: Problem) -> tuple[Measurement, Measurement]:
    """The fastest run of ours, and that of L-BFGS-B."""
    ours: list[Measurement] = []
    theirs: list[Measurement] = []
    while len(ours) < ROUNDS and sum(run.seconds for run in ours + theirs) < ENOUGH_SECONDS:
        ours.append(measure(Run.ours, problem))
        theirs.append(measure(Run.lbfgsb, problem))
    return min(ours, key=lambda run: run.seconds), min(theirs, key=lambda run: run.seconds)


def cells(run: Measurement, n: int) -> list[str]:
    return [
        f"{run.evaluations}{'' if run.solved else ' (not solved)'}",
        f"{run.seconds:.3g}",
        f"{run.seconds_in_function / run.seconds:.0%}",
        f"{run.memory / 2**20:.0f}" if n >= MEMORY_FROM else "-",
    ]


def print_row(row: list[str]) -> None:
    print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    arguments = parse_arguments()
    print("Each pair is trlib / L-BFGS-B. The speed is the time of L-BFGS-B over that of trlib.\n")
    print_row(COLUMNS)
    print_row(["---"] + ["--:"] * (len(COLUMNS) - 1))
    speeds, unsolved = [], []
    for name in arguments.problems:
        build, sizes = FAMILIES[name]
        for problem in map(build, arguments.sizes or sizes):
            n = len(problem.start)
            ours, theirs = race(problem)
            speeds.append(theirs.seconds / ours.seconds)
            pairs = map(" / ".join, zip(cells(ours, n), cells(theirs, n), strict=True))
            print_row([name, f"{n:,}", *pairs, f"{speeds[-1]:.2f}"])
            if not (ours.solved and theirs.solved):
                unsolved.append(f"{name} at n = {n}")
    print(f"\nSpeed: least {min(speeds):.2f}, geometric mean {geometric_mean(speeds):.2f}")
    if unsolved:
        sys.exit(f"A method missed the tolerance on {', '.join(unsolved)}")


if __name__ == "__main__":
    main()
