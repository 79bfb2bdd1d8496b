"""Runs the MPI example on 1, 2 and 4 ranks, and compares it with the closed form.

The stencil's eigenvectors are products of sines. In their basis H is diagonal, and the minimum is
the dual function's value at the root of the secular equation, or at its pole in the hard case.
"""

import math
import subprocess
import sys
from pathlib import Path

SIDE = 50  # four ranks get slices of unequal size
SHIFT = 0.5
AGREEMENT = 1e-10
# The radius over the side, and whether g makes it a hard case.
CASES = {
    "ordinary": (2, False),
    "hard": (1000, True),
    "low-memory": (2, False),
    "reorthogonalized": (2, False),
    "inexact": (1000, False),
    "repaired": (2, False),
}

Results = dict[str, float]


def sine_coefficients(offset: float) -> list[float]:
    """Those of t + offset on a line of the grid."""
    points = [i / (SIDE + 1) for i in range(1, SIDE + 1)]
    scale = math.sqrt(2 / (SIDE + 1))
    return [
        scale * math.fsum((t + offset) * math.sin(k * math.pi * t) for t in points)
        for k in range(1, SIDE + 1)
    ]


def minimum(radius: float, hard: bool) -> float:
    line = [4 * math.sin(k * math.pi / (2 * SIDE + 2)) ** 2 for k in range(1, SIDE + 1)]
    across, down = sine_coefficients(-0.5 if hard else 1), sine_coefficients(0)
    # Each eigenvalue's distance from the leftmost, and the square of g's part along it.
    modes = [
        (line[j] + line[k] - 2 * line[0], (across[j] * down[k]) ** 2)
        for j in range(hard, SIDE, 1 + hard)
        for k in range(SIDE)
    ]
    low, high = 0.0, 1e3
    for _ in range(100):
        middle = (low + high) / 2
        too_long = sum(square / (gap + middle) ** 2 for gap, square in modes) > radius**2
        low, high = (middle, high) if too_long else (low, middle)
    multiplier = high + SHIFT - 2 * line[0]
    linear = math.fsum(square / (gap + high) for gap, square in modes)
    return -(linear + multiplier * radius**2) / 2


def run(ranks: int) -> dict[str, Results]:
    command = [str(Path(__file__).with_name("run")), str(ranks), str(SIDE)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=300)
    print(f"ranks: {ranks}\n{output.stdout}", end="", flush=True)
    cases = {}
    for line in output.stdout.splitlines():
        heading, *fields = line.split(", ")
        pairs = (field.rsplit(" ", 1) for field in fields)
        cases[heading.partition(":")[0]] = {key: float(value) for key, value in pairs}
    return cases


def faults(name: str, runs: list[Results]) -> list[str]:
    radius, hard = CASES[name][0] * SIDE, CASES[name][1]
    objectives = [minimum(radius, hard)] + [r[k] for r in runs for k in ("objective", "measured")]
    spread = (max(objectives) - min(objectives)) / abs(objectives[0])
    print(f"{name}: closed form {objectives[0]:.15g}, spread {spread:.0e}")
    sums = (2 if name == "reorthogonalized" else 1) + (name == "low-memory")
    passes = 2 if name == "low-memory" else 1
    plain = not hard and name not in ("inexact", "repaired")
    holds = {
        "objective": spread <= AGREEMENT and all(map(math.isfinite, objectives)),
        "norm": all(math.isclose(r["norm"], radius, rel_tol=1e-8) for r in runs),
        "repair": name != "repaired" or all(r["products"] > r["steps"] + 1 for r in runs),
        "hard case": all(r["hard case"] == hard for r in runs),
        "products": not plain or all(r["products"] == passes * r["steps"] for r in runs),
        "reductions": not plain
        or all(0 <= r["reductions"] - sums * r["steps"] <= 12 for r in runs),
    }
    return [f"{name}: wrong {what}" for what, held in holds.items() if not held]


def main() -> None:
    runs = [run(ranks) for ranks in (1, 2, 4)]
    found = [fault for name in CASES for fault in faults(name, [cases[name] for cases in runs])]
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
