"""Sets the decrease that our solver predicts at its last iterate against the rounding error of f."""

import numpy as np

from .cache import Cache
from .interface import Vector
from .objective import Objective
from .outer import _Run
from .problems import Problem
from .solvers.ours import Ours

SAMPLES = 50
JITTER = 4e-16  # moves x by an ulp or two


class _WatchedRun(_Run):
    predicted = 0.0  # by the first step from the latest iterate, before the radius shrank

    def try_step(self, step: Vector, model: float) -> None:
        if not self.rejected:
            self.predicted = -model
        super().try_step(step, model)

    def rounding_error(self) -> float:
        jitters = JITTER * np.random.default_rng(0).standard_normal((SAMPLES, len(self.x)))
        changes = [self.objective.value(self.x * (1 + jitter)) - self.value for jitter in jitters]
        return float(max(np.std(changes), np.spacing(abs(self.value))))


def diagnose(problems: list[Problem], cache: Cache) -> None:
    print("| problem | outcome | final ‖g‖ | predicted decrease | rounding error of f |")
    print("| --- | --- | --- | --- | --- |")
    for problem in problems:
        with np.errstate(all="ignore"):
            run = _WatchedRun(Objective(cache.structure(problem)), Ours())
            result = run.finish()
            figures = result.gradient_norm, run.predicted, run.rounding_error()
        cells = " | ".join(f"{figure:.1e}" for figure in figures)
        print(f"| {problem.name} | {result.outcome} | {cells} |", flush=True)
