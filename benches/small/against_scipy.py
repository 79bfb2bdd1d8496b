"""Times trlib.minimize and SciPy's matrix-free Newton methods on small Rosenbrock functions."""

import argparse
import statistics
import sys
import time
from typing import Any

import numpy as np
import trlib
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess_prod

SIZES = (2, 5, 10, 20, 50, 100)
GTOL = 1e-7
# Newton-CG stops on the step. The table shows the gradient that each method reaches.
METHODS: dict[str, tuple[Any, dict[str, float]]] = {
    "trlib": (trlib.minimize, {"gtol": GTOL}),
    "trust-krylov": ("trust-krylov", {"gtol": GTOL}),
    "trust-ncg": ("trust-ncg", {"gtol": GTOL}),
    "Newton-CG": ("Newton-CG", {"xtol": GTOL}),
}


def run(name: str, n: int) -> tuple[float, float]:
    """The CPU time of one call, and the norm of the gradient at its result."""
    (method, options), x0 = METHODS[name], np.resize([-1.2, 1.0], n)
    started = time.process_time()
    found = minimize(
        rosen, x0, jac=rosen_der, hessp=rosen_hess_prod, method=method, options=options
    )
    return time.process_time() - started, float(np.linalg.norm(rosen_der(found.x)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=15, help="interleaved; default 15")
    repeats = max(parser.parse_args().repeats, 1)
    ours, *peers = METHODS
    print(f"| n | {ours}, ms | " + " | ".join(f"{peer} / {ours}" for peer in peers) + " |")
    print("| --: " * (len(METHODS) + 1) + "|")
    worst = dict.fromkeys(METHODS, 0.0)
    for n in SIZES:
        times: dict[str, list[float]] = {name: [] for name in METHODS}
        for _ in range(repeats):
            for name in METHODS:
                seconds, gradient_norm = run(name, n)
                times[name].append(seconds)
                worst[name] = max(worst[name], gradient_norm)
        own = statistics.median(times[ours])
        ratios = " | ".join(f"{statistics.median(times[peer]) / own:.2f}" for peer in peers)
        print(f"| {n} | {1000 * own:.1f} | {ratios} |")
    print("\nLargest final gradient:", ", ".join(f"{name} {worst[name]:.0e}" for name in METHODS))
    if not worst[ours] <= GTOL:
        sys.exit("trlib.minimize missed the tolerance")


if __name__ == "__main__":
    main()
