"""Solves nonlinear programs with casadi's SLEQP and writes the optima to a JSON file.

HS numbers are those of Hock and Schittkowski's collection.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any

import casadi as ca

Expression = Any


@dataclass
class Problem:
    start: list[float]
    objective: Callable[[Expression], Expression]
    equal_zero: Callable[[Expression], list[Expression]] = field(default=lambda x: [])
    at_least_zero: Callable[[Expression], list[Expression]] = field(default=lambda x: [])
    lower: float = -inf
    upper: float = inf


def rosenbrock(x: Expression) -> Expression:
    return ca.sumsqr(10 * (x[1:] - x[:-1] ** 2)) + ca.sumsqr(1 - x[:-1])


def wood(x: Expression) -> Expression:
    valleys = rosenbrock(x[:2]) + 90 * (x[3] - x[2] ** 2) ** 2 + (1 - x[2]) ** 2
    return valleys + 10 * (x[1] + x[3] - 2) ** 2 + 0.1 * (x[1] - x[3]) ** 2


def huber_beside_stiff(x: Expression) -> Expression:
    """Far from the knee x[0] enters linearly, so H is diag(0, 1e9)."""
    return ca.if_else(ca.fabs(x[0]) <= 1, 0.5 * x[0] ** 2, ca.fabs(x[0]) - 0.5) + 5e8 * x[1] ** 2


def van_der_pol(steps: int, horizon: float) -> Problem:
    """Steers the oscillator to rest with a bounded control, by multiple shooting."""
    dt = horizon / steps

    def defects(x: Expression) -> list[Expression]:
        position, speed, control = x[0::3], x[1::3], x[2::3]
        force = (1 - position**2) * speed - position + control
        return [
            position[0] - 1,
            speed[0],
            position[1:] - position[:-1] - dt * speed[:-1],
            speed[1:] - speed[:-1] - dt * force[:-1],
        ]

    return Problem(
        [0.0] * (3 * steps),
        lambda x: dt * ca.sumsqr(x),
        equal_zero=defects,
        at_least_zero=lambda x: [0.75 - x[2::3], 0.75 + x[2::3]],
    )


PROBLEMS = {
    "unconstrained: Rosenbrock": Problem([-1.2, 1], rosenbrock),
    "unconstrained: Rosenbrock, n = 20": Problem([0.0] * 20, rosenbrock),
    "unconstrained: Wood": Problem([-3, -1, -3, -1], wood),
    "unconstrained: Huber beside a stiff variable": Problem([100, 1e-9], huber_beside_stiff),
    "nonconvex: double wells from near a maximum": Problem(
        [0.01 * (i + 1) for i in range(10)],
        lambda x: ca.sumsqr(x**2 - 1) + 0.1 * ca.sumsqr(x[1:] - x[:-1]),
    ),
    "nonconvex: Rayleigh quotient": Problem(
        [0.3] * 12,
        lambda x: ca.dot(ca.DM(range(-4, 8)), x**2) + ca.dot(x[1:], x[:-1]),
        equal_zero=lambda x: [ca.sumsqr(x) - 1],
    ),
    "equality: HS6": Problem(
        [-1.2, 1], lambda x: (1 - x[0]) ** 2, equal_zero=lambda x: [10 * (x[1] - x[0] ** 2)]
    ),
    "equality: HS7": Problem(
        [2, 2],
        lambda x: ca.log(1 + x[0] ** 2) - x[1],
        equal_zero=lambda x: [(1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4],
    ),
    "equality: HS39": Problem(
        [2, 2, 2, 2],
        lambda x: -x[0],
        equal_zero=lambda x: [x[1] - x[0] ** 3 - x[2] ** 2, x[0] ** 2 - x[1] - x[3] ** 2],
    ),
    "inequality: HS12": Problem(
        [0, 0],
        lambda x: 0.5 * x[0] ** 2 + x[1] ** 2 - x[0] * x[1] - 7 * x[0] - 7 * x[1],
        at_least_zero=lambda x: [25 - 4 * x[0] ** 2 - x[1] ** 2],
    ),
    "inequality: HS29": Problem(
        [1, 1, 1],
        lambda x: -x[0] * x[1] * x[2],
        at_least_zero=lambda x: [48 - x[0] ** 2 - 2 * x[1] ** 2 - 4 * x[2] ** 2],
    ),
    "equality, inequality and bounds: HS71": Problem(
        [1, 5, 5, 1],
        lambda x: x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
        equal_zero=lambda x: [ca.sumsqr(x) - 40],
        at_least_zero=lambda x: [x[0] * x[1] * x[2] * x[3] - 25],
        lower=1,
        upper=5,
    ),
    "optimal control: Van der Pol": van_der_pol(steps=30, horizon=4),
}


def solve(problem: Problem) -> dict[str, Any]:
    x = ca.SX.sym("x", len(problem.start))
    equal, at_least = ca.vcat(problem.equal_zero(x)), ca.vcat(problem.at_least_zero(x))
    nlp = {"x": x, "f": problem.objective(x), "g": ca.vertcat(equal, at_least)}
    # Left to itself, SLEQP may pick a subproblem solver other than trlib.
    options: dict[str, Any] = {"print_time": False, "sleqp": {"tr_solver": "Trlib"}}
    solver = ca.nlpsol("solver", "sleqp", nlp, options)
    upper = [0.0] * equal.numel() + [inf] * at_least.numel()
    found = solver(x0=problem.start, lbx=problem.lower, ubx=problem.upper, lbg=0, ubg=upper)
    return {
        # CasADi sets "success" even at the iteration limit.
        "solved": solver.stats()["return_status"] == "optimal",
        "evaluations": solver.stats()["n_call_nlp_f"],
        "objective": float(found["f"]),
        "x": found["x"].elements(),
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps({name: solve(p) for name, p in PROBLEMS.items()}))
