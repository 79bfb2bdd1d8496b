"""Extended performance profiles, as in the paper: each solver against the best of the others."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .interface import Vector
from .outer import Outcome
from .report import MEASURES, Measure, Runs

RATIO_RANGE = (2.0**-4, 2.0**6)
LINE_STYLES = ["-", "--", "-.", ":"]


def ratios(results: dict[str, Runs], measure: Measure) -> dict[str, Vector]:
    """Infinite where the solver fails, and zero where it alone succeeds."""
    costs = {
        solver: np.array(
            [measure(r) if r.outcome == Outcome.SOLVED else np.inf for r in runs.values()]
        )
        for solver, runs in results.items()
    }
    found = {}
    for solver, own in costs.items():
        best = np.min([cost for other, cost in costs.items() if other != solver], axis=0)
        found[solver] = np.divide(own, best, out=np.full(len(own), np.inf), where=own < np.inf)
    return found


def write_profiles(results: dict[str, Runs], folder: Path) -> None:
    for title, measure in MEASURES.items():
        figure = Figure(figsize=(6, 4), layout="constrained")
        axes = figure.subplots()
        for index, (solver, own) in enumerate(ratios(results, measure).items()):
            steps = np.unique(np.clip([*own, *RATIO_RANGE], *RATIO_RANGE))
            shares = (own <= steps[:, None]).mean(axis=1)
            style = LINE_STYLES[index % len(LINE_STYLES)]
            axes.step(steps, shares, style, where="post", label=solver)
        axes.set_xscale("log", base=2)
        axes.set(xlim=RATIO_RANGE, ylim=(0, 1), title=f"CUTEst, {len(own)} problems: {title}")
        axes.set(xlabel="τ, ratio to the best other solver", ylabel="share solved within τ")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left")
        figure.savefig(folder / f"{title.lower().replace(' ', '-')}.png", dpi=120)
