"""Seeded fits in raw units, and a comparison of methods on them from gradients alone.

Each fit is made well scaled, solved in that form by Newton's method or least squares, and then
given its units. Usage: python fits.py [SEEDS] [-v], which prints the comparison.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
import trlib
from scipy import optimize
from scipy.special import expit

ROWS = 200
# A method that asks for more gradients is stopped, and judged by its lowest point.
MOST_GRADIENTS = 1000
# The excess over the least f, relative to it, that counts as reaching the minimum.
EXCESS = {np.float64: 1e-9, np.float32: 1e-5}


def units(random, n):
    """Sizes of the variables. Either they or the columns, their reciprocals, lie in 1e-6…1e9."""
    low, high = np.sort(random.uniform(-6, 9, 2)) if random.random() < 0.5 else (-6, 9)
    return 10 ** (random.choice([-1, 1]) * random.uniform(low, high, n))


class LinearModel:
    """A generalised linear model with an intercept, and columns that are not centred."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        n = random.integers(3, 9)
        standard = random.standard_normal((ROWS, n - 1))
        columns = np.c_[np.ones(ROWS), standard + random.uniform(0, 3, n - 1)]
        self.data = self.draw(random, standard @ random.standard_normal(n - 1) / n**0.5)
        sizes = np.r_[1, units(random, n - 1)]
        self.start, self.matrix = np.zeros(n), columns / sizes
        best = np.zeros(n)
        for _ in range(50):
            eta = columns @ best
            hessian = (columns.T * self.variance(eta)) @ columns
            step = np.linalg.solve(hessian, columns.T @ (self.mean(eta) - self.data))
            best -= step / max(1, abs(columns @ step).max())
        assert abs(step).max() < 1e-12
        self.best = best * sizes

    def functions(self, dtype):
        matrix, data = self.matrix.astype(dtype), self.data.astype(dtype)

        def fun(x):
            eta = matrix @ x.astype(dtype)
            return (self.cumulant(eta) - data * eta).sum()

        return fun, lambda x: matrix.T @ (self.mean(matrix @ x.astype(dtype)) - data)


class Logistic(LinearModel):
    mean = staticmethod(expit)

    def draw(self, random, eta):
        return random.random(ROWS) < expit(eta)

    def cumulant(self, eta):
        return np.logaddexp(0, eta)

    def variance(self, eta):
        return expit(eta) * expit(-eta)


class Poisson(LinearModel):
    mean = cumulant = variance = staticmethod(np.exp)

    def draw(self, random, eta):
        return random.poisson(np.exp(1.5 + eta))


class Curve:
    """Least squares for a·exp(−bt) + c·t/(d + t), from a guess that is off by up to a third."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        truth = random.uniform([2, 2, 2, 2], [4, 4, 4, 4])
        self.times = np.linspace(0, 10, ROWS)
        self.data = self.model(truth, self.times)[0] + 0.05 * random.standard_normal(ROWS)
        self.sizes = units(random, 4)
        self.start = truth * random.uniform(0.67, 1.33, 4) * self.sizes
        found = optimize.least_squares(
            lambda p: self.model(p, self.times)[0] - self.data,
            truth,
            lambda p: self.model(p, self.times)[1].T,
            ftol=1e-15,
            xtol=1e-15,
            gtol=1e-15,
        )
        self.best = found.x * self.sizes

    @staticmethod
    def model(parameters, t):
        a, b, c, d = parameters
        decay, rise = np.exp(-b * t), t / (d + t)
        return a * decay + c * rise, np.array([decay, -a * t * decay, rise, -c * rise / (d + t)])

    def functions(self, dtype):
        t, data, sizes = (array.astype(dtype) for array in (self.times, self.data, self.sizes))

        def fun(x):
            return np.square(self.model(x.astype(dtype) / sizes, t)[0] - data).sum() / 2

        def jac(x):
            values, derivatives = self.model(x.astype(dtype) / sizes, t)
            return derivatives @ (values - data) / sizes

        return fun, jac


KINDS = [Logistic, Poisson, Curve]
# The peers' own tests for stopping are off, so that they get as far as they can.
PEERS = {
    "BFGS": {"method": "BFGS", "options": {"gtol": 0}},
    "L-BFGS-B": {"method": "L-BFGS-B", "options": {"gtol": 0, "ftol": 0}},
    "trust-krylov": {"method": "trust-krylov", "hess": "2-point", "options": {"gtol": 0}},
}
OURS = {"trlib": {"method": trlib.minimize}, "trlib, gtol=0": {"method": trlib.minimize, "tol": 0}}


@dataclass
class Run:
    excess: float
    reached: bool
    gradients: int
    status: int | None


class Spent(Exception):
    pass


def excess(fit, x):
    exact = fit.functions(np.float64)[0]
    return (exact(x) - exact(fit.best)) / abs(exact(fit.best))


@cache
def run(kind, seed, dtype, method):
    fit = kind(seed)
    fun, jac = fit.functions(dtype)
    points, gradients = [], []

    def value(x):
        points.append((float(fun(x)), x.copy()))
        if len(points) > 3 * MOST_GRADIENTS:
            raise Spent
        return points[-1][0]

    def gradient(x):
        if len(gradients) == MOST_GRADIENTS:
            raise Spent
        gradients.append(x)
        return jac(x).astype(np.float64)

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            result = optimize.minimize(value, fit.start, jac=gradient, **(PEERS | OURS)[method])
            x, status = result.x, result.status
        except (Spent, ValueError):
            x, status = min(points, key=lambda p: p[0] if np.isfinite(p[0]) else np.inf)[1], None
        left = excess(fit, x)
    return Run(left, bool(left <= EXCESS[dtype]), len(gradients), status)


def main(seeds, verbose):
    print("fit       type     method         reached  gradients: median   most  false success")
    for kind in KINDS:
        for dtype in EXCESS:
            for method in OURS | PEERS:
                runs = [run(kind, seed, dtype, method) for seed in range(seeds)]
                counts = [each.gradients for each in runs]
                false = sum(each.status == 0 and not each.reached for each in runs)
                print(
                    f"{kind.__name__:10}{dtype.__name__:9}{method:15}"
                    f"{sum(each.reached for each in runs):7}{np.median(counts):19.0f}"
                    f"{max(counts):7}{false:15}"
                )
                for seed, each in enumerate(runs if verbose and method == "trlib" else []):
                    if not each.reached or each.status != 0 or each.gradients > 300:
                        print(f"    seed {seed}: {each}")


if __name__ == "__main__":
    main(next((int(word) for word in sys.argv[1:] if word.isdigit()), 20), "-v" in sys.argv)
