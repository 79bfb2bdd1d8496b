"""Runs the trust-krylov of the SciPy that Python finds on seeded problems, and prints each result.

Usage: trials.py SEEDS
"""

import hashlib
import itertools
import json
import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Vector = NDArray[np.float64]
Problem = tuple[
    Callable[[Vector], float], Callable[[Vector], Vector], Callable[[Vector, Vector], Vector]
]

SIZES = (2, 10, 40)
SCALES = (1e-6, 1e-3, 1.0, 1e3)
# On the gradient before it is scaled.
TOLERANCE = 1e-4
# SciPy's own copy at times loops for ever. The longest run that ends takes a tenth of this.
CPU_SECONDS = 3


def rosenbrock(n: int, random: np.random.Generator) -> Problem:
    return optimize.rosen, optimize.rosen_der, optimize.rosen_hess_prod


def quartic(eigenvalues: Vector, random: np.random.Generator) -> Problem:
    rotation, _ = np.linalg.qr(random.normal(size=(len(eigenvalues),) * 2))
    matrix, tilt = rotation * eigenvalues @ rotation.T, random.normal(size=len(eigenvalues))
    return (
        lambda x: x @ matrix @ x / 2 + tilt @ x + np.sum(x**4) / 4,
        lambda x: matrix @ x + tilt + x**3,
        lambda x, v: matrix @ v + 3 * x**2 * v,
    )


def ill_conditioned(n: int, random: np.random.Generator) -> Problem:
    return quartic(np.logspace(-2, 4, n), random)


def indefinite(n: int, random: np.random.Generator) -> Problem:
    return quartic(np.linspace(-5, 20, n), random)


def logistic(n: int, random: np.random.Generator) -> Problem:
    data = random.normal(size=(4 * n, n))
    return (
        lambda x: np.logaddexp(0, data @ x).sum() + x @ x / 200,
        lambda x: special.expit(data @ x) @ data + x / 100,
        lambda x, v: (
            special.expit(data @ x) * special.expit(-data @ x) * (data @ v) @ data + v / 100
        ),
    )


FAMILIES = (rosenbrock, ill_conditioned, indefinite, logistic)


def run(problem: Problem, start: Vector, scale: float, answer: Connection) -> None:
    value, gradient, product = problem
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
    result = optimize.minimize(
        lambda x: scale * value(x),
        start,
        jac=lambda x: scale * gradient(x),
        hessp=lambda x, v: scale * product(x, v),
        method="trust-krylov",
        options={"gtol": TOLERANCE * scale, "maxiter": 500},
    )
    converged = bool(np.linalg.norm(gradient(result.x)) <= TOLERANCE)
    answer.send((converged, result.nhev, hashlib.sha256(result.x).hexdigest()))


def main() -> None:
    warnings.simplefilter("ignore")
    context = multiprocessing.get_context("fork")
    for family, n, scale, seed in itertools.product(
        FAMILIES, SIZES, SCALES, range(int(sys.argv[1]))
    ):
        random = np.random.default_rng([n, seed])
        receiver, sender = context.Pipe(duplex=False)
        arguments = (family(n, random), random.uniform(-2, 2, n), scale, sender)
        child = context.Process(target=run, args=arguments)
        child.start()
        child.join()
        converged, products, bits = receiver.recv() if receiver.poll() else (False, 0, None)
        print(json.dumps([scale, converged, products, bits]), flush=True)


if __name__ == "__main__":
    main()
