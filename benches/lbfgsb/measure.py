"""Runs one method on one problem to a common tolerance, and measures its time and memory."""

import contextlib
import ctypes
import math
import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import trlib
from scipy import optimize

from .problems import Problem, Vector

Answer = TypeVar("Answer")

# A run ends once the norm of the projected gradient has fallen by this factor.
REDUCTION = 1e-6
# A short run is repeated until it has had this much CPU time, and the fastest one counts.
LEAST_SECONDS = 0.1
LIMIT = 1_000_000  # on iterations and evaluations; no run comes near it


@dataclass(frozen=True)
class Measurement:
    seconds: float
    seconds_in_function: float
    evaluations: int  # products included
    solved: bool
    memory: int = 0  # the rise of the process's peak, in bytes


class Solved(Exception):
    """Ends L-BFGS-B, whose own test takes the largest entry of the gradient and not its norm."""


class Run:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._bounds = None if problem.lower is None else optimize.Bounds(problem.lower, np.inf)
        self._tolerance = REDUCTION * self._norm(problem.start, problem.evaluate(problem.start)[1])
        self.evaluations = 0
        self.seconds_in_function = 0.0
        self.x = problem.start

    def ours(self) -> None:
        product = self._problem.product
        hessp = None if product is None else lambda _, v: self._counted(product, v)
        self.x = trlib.minimize(
            self._evaluate, self.x, jac=True, hessp=hessp, bounds=self._bounds, gtol=self._tolerance
        ).x

    def lbfgsb(self) -> None:
        options = {"gtol": 0, "ftol": 0, "maxiter": LIMIT, "maxfun": LIMIT}
        with contextlib.suppress(Solved):
            self.x = optimize.minimize(
                self._evaluate_or_stop,
                self.x,
                jac=True,
                bounds=self._bounds,
                method="L-BFGS-B",
                options=options,
            ).x

    def measurement(self, seconds: float) -> Measurement:
        _, gradient = self._problem.evaluate(self.x)
        solved = self._norm(self.x, gradient) <= self._tolerance
        return Measurement(seconds, self.seconds_in_function, self.evaluations, solved)

    def _evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self._counted(self._problem.evaluate, x)

    def _counted(self, function: Callable[[Vector], Answer], x: Vector) -> Answer:
        started = time.process_time()
        answer = function(x)
        self.seconds_in_function += time.process_time() - started
        self.evaluations += 1
        return answer

    def _evaluate_or_stop(self, x: Vector) -> tuple[float, Vector]:
        value, gradient = self._evaluate(x)
        if self._norm(x, gradient) <= self._tolerance:
            self.x = x
            raise Solved
        return value, gradient

    def _norm(self, x: Vector, gradient: Vector) -> float:
        if self._problem.lower is not None:
            gradient = np.minimum(gradient, x - self._problem.lower)
        return math.sqrt(gradient @ gradient)


Method = Callable[[Run], None]


def measure(method: Method, problem: Problem) -> Measurement:
    """A process of its own gives each method its own peak of memory."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    # Otherwise the run could reuse freed memory that still counts as resident.
    ctypes.CDLL(None).malloc_trim(0)
    child = context.Process(target=lambda: sender.send(_fastest(method, problem)))
    child.start()
    child.join()
    if child.exitcode != 0:
        raise RuntimeError(f"the run ended with status {child.exitcode}")
    measurement: Measurement = receiver.recv()
    return measurement


def _fastest(method: Method, problem: Problem) -> Measurement:
    before = _memory("VmRSS")
    runs = [_timed(method, problem)]
    memory = _memory("VmHWM") - before
    while sum(run.seconds for run in runs) < LEAST_SECONDS:
        runs.append(_timed(method, problem))
    return replace(min(runs, key=lambda run: run.seconds), memory=memory)


def _timed(method: Method, problem: Problem) -> Measurement:
    run = Run(problem)
    started = time.process_time()
    method(run)
    return run.measurement(time.process_time() - started)


def _memory(field: str) -> int:
    """Linux gives these in KiB."""
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(fields[field].split()[0])
