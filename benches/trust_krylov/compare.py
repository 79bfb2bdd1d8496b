"""Compares SciPy's trust-krylov with the one that `rebuild` has put into a folder.

It fails if the rebuilt one converges less often, does not end, or depends on uninitialised memory.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    scale: float
    converged: bool
    products: int
    bits: str | None  # None if the run did not end


def trials(folder: str, seeds: int, garbage: int) -> list[Run]:
    """glibc fills fresh memory with the complement of `garbage`."""
    env = os.environ | {"PYTHONPATH": folder, "MALLOC_PERTURB_": str(garbage)}
    command = [sys.executable, str(Path(__file__).with_name("trials.py")), str(seeds)]
    output = subprocess.check_output(command, env=env, text=True)
    return [Run(*json.loads(line)) for line in output.splitlines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--seeds", type=int, default=10, help="each gives 48 runs")
    options = parser.parse_args()
    sides, unsteady = [], []
    for folder in ("", options.folder):
        # Doubles that are nearly 0, and doubles that are about 32.5.
        first, second = (trials(folder, options.seeds, garbage) for garbage in (0xFE, 0xBF))
        sides.append(first)
        unsteady.append(sum(a != b for a, b in zip(first, second, strict=True)))
    theirs, ours = sides

    print("| runs | SciPy's copy | this library |\n| --- | --: | --: |")
    for scale in sorted({run.scale for run in ours}):
        picked = [[run.converged for run in side if run.scale == scale] for side in sides]
        counts = " | ".join(str(sum(side)) for side in picked)
        print(f"| converged, of {len(picked[0])} with f scaled by {scale:g} | {counts} |")
    converged = [sum(run.converged for run in side) for side in sides]
    endless = [sum(run.bits is None for run in side) for side in sides]
    print(f"| converged, of all {len(ours)} | {converged[0]} | {converged[1]} |")
    print(f"| hung or raised an error | {endless[0]} | {endless[1]} |")
    print(f"| depend on uninitialised memory | {unsteady[0]} | {unsteady[1]} |")
    both = [(a, b) for a, b in zip(theirs, ours, strict=True) if a.converged and b.converged]
    ratio = statistics.geometric_mean(b.products / a.products for a, b in both)
    print(f"\nWhere both converge, this library takes {ratio:.2f} times the Hessian products.")
    if converged[1] <= converged[0] or endless[1] or unsteady[1]:
        sys.exit("The rebuilt SciPy falls short.")


if __name__ == "__main__":
    main()
