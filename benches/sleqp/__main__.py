"""Runs SLEQP on the constrained CUTEst problems, with this library and with trlib 0.4."""

import argparse
import sys
from pathlib import Path

from . import problems, runs, steps
from .host import Host

COMPARISONS = {"steps": steps.compare, "runs": runs.compare}


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/sleqp/run", description=__doc__)
    parser.add_argument(
        "comparison",
        choices=COMPARISONS,
        help="steps: both libraries answer every subproblem of one run; runs: a run on each",
    )
    parser.add_argument("problems", nargs="*", help="such as HS71 or RDW2D52U_8; by default, all")
    parser.add_argument("--seed", type=int, default=0, help="moves the starts in their last bits")
    parser.add_argument("--cache", type=Path, help="the folder for the translated problems")
    parser.add_argument("--ours", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--original", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_intermixed_args()

    files = problems.prepare(arguments.problems or problems.labels(), arguments.cache)
    if any(label not in files for label in arguments.problems):
        return 2
    host = Host(arguments.ours.resolve(), arguments.original.resolve())
    return int(not COMPARISONS[arguments.comparison](host, files, arguments.seed))


if __name__ == "__main__":
    sys.exit(main())
