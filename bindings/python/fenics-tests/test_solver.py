"""Every rank runs every test. The tests share their forms, since each takes seconds to compile."""

import numpy as np
import pytest
import stacks
import ufl
from dense import Square, target
from numpy.testing import assert_allclose
from pyadjoint import (
    AdjFloat,
    Control,
    MinimizationProblem,
    ReducedFunctional,
    Tape,
    get_working_tape,
    set_working_tape,
    stop_annotating,
)
from pyadjoint.optimization.constraints import EqualityConstraint
from pyadjoint.optimization.optimization_problem import MaximizationProblem
from pyadjoint.optimization.optimization_solver import OptimizationSolver
from stacks import COMM, POINTS, assemble, constant, diffuse, entries, function, number
from trlib.pyadjoint import TrlibSolver, _controls, _tape

# A large weight keeps the runs short. Without bounds the best source is from -13 to 22.
BETA = 1e-3
SQUARE = Square(stacks.CELLS, BETA)
NODES = SQUARE.nodes_at(POINTS)
TIGHT = {"rtol": 1e-8}
with_and_without_hessian = pytest.mark.parametrize("hessian", [False, True])


@pytest.fixture(autouse=True)
def new_tape():
    set_working_tape(Tape())


def misfit(y, wanted, u):
    return assemble(0.5 * ((y - wanted) ** 2 + BETA * u**2) * ufl.dx)


def poisson(start=0.0, **options):
    u = function(start)
    cost = misfit(diffuse(u), function(target(POINTS)), u)
    return ReducedFunctional(cost, Control(u), **options)


def solve(functional, bounds=None, parameters=TIGHT, **options):
    solver = TrlibSolver(MinimizationProblem(functional, bounds), parameters, **options)
    solution = solver.solve()
    assert solver.result.success, solver.result.message
    return solution, solver.result


def assert_is(solution, expected):
    assert_allclose(entries(solution), expected[NODES], atol=1e-4)


@with_and_without_hessian
@pytest.mark.parametrize("box", [None, (-7.0, 15), (None, 10.0)])
def test_poisson_control(box, hessian):
    lower, upper = box or (None, np.inf)
    expected, cost = SQUARE.control(lower or -np.inf, upper)
    functional = poisson()
    solution, result = solve(functional, box, hessian=hessian)
    assert_is(solution, expected)
    assert result.fun == pytest.approx(cost, rel=1e-10)
    assert (result.nhev > 0) == hessian
    assert entries(solution).max() <= upper


def test_the_default_ending():
    solution, _ = solve(poisson(), (-7.0, 15.0), None)
    assert_allclose(entries(solution), SQUARE.control(-7, 15)[0][NODES], atol=1e-2)


def test_a_function_as_a_bound_and_a_start_outside():
    solution, _ = solve(poisson(start=-80.0), (function(-10 * POINTS[0]), None))
    assert_is(solution, SQUARE.control(-10 * SQUARE.points[0])[0])


@with_and_without_hessian
def test_a_number_a_function_and_a_constant(hessian):
    a, u, c = AdjFloat(0.0), function(), constant(1.0)
    cost = misfit(diffuse(u + c), function(target(POINTS)), u) + (a - 3.0) * (a - 3.0)
    cost += assemble(0.5 * BETA * c**2 * ufl.dx(stacks.MESH))
    functional = ReducedFunctional(cost, [Control(a), Control(u), Control(c)])
    bounds = [(None, 2.0), (-7.0, 15.0), (constant(-100.0), None)]
    (a, u, c), result = solve(functional, bounds, {"gtol": 1e-10}, hessian=hessian)
    ones = np.ones(len(SQUARE.mass))
    expected, cost = SQUARE.control(np.r_[-7 * ones, -100], np.r_[15 * ones, np.inf], BETA)
    assert isinstance(a, AdjFloat) and a == 2
    assert_is(u, expected)
    assert number(c) == pytest.approx(expected[-1], abs=1e-4)
    assert result.fun == pytest.approx(cost + 1, rel=1e-10)


def test_a_number_alone_and_a_maximum():
    a = AdjFloat(0.0)
    functional = ReducedFunctional(a * (6.0 - a), Control(a))
    solver = TrlibSolver(MaximizationProblem(functional), hessian=True)
    assert isinstance(solver, OptimizationSolver)
    assert solver.solve() == pytest.approx(3)


@with_and_without_hessian
def test_a_control_without_a_derivative_stays(hessian):
    a, b = AdjFloat(0.0), AdjFloat(5.0)
    controls = [Control(a), Control(b)]
    functional = ReducedFunctional((a - b) * (a - b), controls, derivative_components=(0,))
    assert solve(functional, hessian=hessian)[0] == pytest.approx([5, 5])


def inversion(**options):
    """The cost is 0 at the true coefficient, which is returned too."""
    truth = np.sin(3 * POINTS[0]) * POINTS[1]
    u, true, source = function(), function(truth), function(1.0)
    with stop_annotating():
        observed = diffuse(source, ufl.exp(true))
    y = diffuse(source, ufl.exp(u))
    cost = assemble(((y - observed) ** 2 + BETA * (u - true) ** 2) * ufl.dx)
    return ReducedFunctional(cost, Control(u), **options), truth


@with_and_without_hessian
def test_an_inversion_replays_the_tape_once_for_each_point(hessian):
    if hessian and COMM.size > 1 and not stacks.IS_LEGACY:
        pytest.skip("on several ranks, dolfinx-adjoint 0.4 gets this Hessian wrong")
    replays = []
    functional, truth = inversion(eval_cb_pre=replays.append)
    solution, result = solve(functional, (-2.0, 2.0), hessian=hessian)
    assert_allclose(entries(solution), truth, atol=1e-4)
    # The tape goes back to the iterate only after a rejected point.
    assert result.evaluations <= len(replays) <= 1.5 * result.evaluations


def test_derivatives_away_from_the_last_value():
    functional, _ = inversion()
    controls = _controls.Controls(functional.controls)
    tape = _tape.Tape(functional, controls, 1)
    x = controls.array([function(POINTS[0])])
    v = controls.array([function(POINTS[1])])
    functional(function(POINTS[0]))
    gradient = controls.array([functional.derivative()])
    expected = controls.array([functional.hessian(function(POINTS[1]))])
    # The last of the ranks alone sees that these points differ from x.
    elsewhere = x + (COMM.rank == COMM.size - 1)
    for leave in (tape.value, tape.derivative, lambda z: functional(tape.arguments(z))):
        leave(elsewhere)
        assert_allclose(tape.hessian(x, v), expected, atol=1e-6 * abs(expected).max())
        leave(elsewhere)
        assert_allclose(tape.derivative(x), gradient, atol=1e-12 * abs(gradient).max())


def lumped(derivative):
    values = derivative.get_local() if stacks.IS_LEGACY else derivative.array
    return function(values / SQUARE.mass.sum(axis=1)[NODES])


RIESZ_MAPS = {
    "default": (None, SQUARE.mass),
    "l2": ("l2", np.eye(len(SQUARE.mass))),
    "H1": ("H1", SQUARE.mass + SQUARE.stiffness),
    "pyadjoint's": ({"riesz_representation": "L2", "petsc_options": {}}, SQUARE.mass),
    "function": (lumped, np.diag(SQUARE.mass.sum(axis=1))),
}


@pytest.mark.parametrize("name", RIESZ_MAPS)
def test_the_tolerance_is_in_the_norm_of_the_riesz_map(name):
    riesz_map, matrix = RIESZ_MAPS[name]
    gradient = SQUARE.state.T @ SQUARE.mass @ target(SQUARE.points)
    norm = np.sqrt(gradient @ np.linalg.solve(matrix, gradient))
    for factor in (1.001, 0.999):
        functional, options = poisson(), {"riesz_map": riesz_map}
        if not stacks.IS_LEGACY:
            functional.controls[0].riesz_map = options.pop("riesz_map")
        _, result = solve(functional, None, {"gtol": factor * norm}, **options)
        assert (result.nit == 0) == (factor > 1)


@with_and_without_hessian
def test_a_riesz_map_that_pyadjoint_solves_roughly(hessian):
    rough = RIESZ_MAPS["pyadjoint's"][0]
    solution, _ = solve(poisson(), (-7.0, 15.0), hessian=hessian, riesz_map=[rough])
    assert_is(solution, SQUARE.control(-7, 15)[0])


def test_the_tape_ends_at_the_solution_and_no_longer():
    functional = poisson()
    blocks = len(get_working_tape().get_blocks())
    solution, _ = solve(functional)
    control = functional.controls[0]
    assert (entries(control.tape_value()) == entries(solution)).all()
    assert not entries(control.control).any()
    assert len(get_working_tape().get_blocks()) == blocks


def test_a_callback_on_one_rank_sees_the_controls_and_stops_all():
    seen = []

    def callback(u):
        seen.append(entries(u))
        if len(seen) == 3:
            raise StopIteration

    parameters = {"callback": callback} if COMM.rank == 0 else {}
    solver = TrlibSolver(MinimizationProblem(poisson()), parameters)
    solution = solver.solve()
    assert solver.result.nit == 3
    assert COMM.rank != 0 or (seen[-1] == entries(solution)).all()


def test_a_failure_warns():
    solver = TrlibSolver(MinimizationProblem(poisson()), {"maxiter": 2})
    with pytest.warns(RuntimeWarning, match="iteration"):
        solver.solve()
    assert not solver.result.success


def test_bad_input():
    functional = poisson()
    with pytest.raises(ValueError, match="no other constraints"):
        TrlibSolver(MinimizationProblem(functional, constraints=EqualityConstraint()))
    with pytest.raises(ValueError, match="precond follows from the problem"):
        solve(functional, parameters={"precond": None})
    with pytest.raises(ValueError, match="not 'H2'"):
        solve(functional, riesz_map="H2")
    with pytest.raises(ValueError, match="2 Riesz maps for 1 controls"):
        solve(functional, riesz_map=["L2", "L2"])
    with pytest.raises(ValueError, match="a bound has 16 entries, but its control has 25"):
        solve(functional, (stacks.other_space(), None))
    # Only one rank has the node at which the bounds cross.
    with pytest.raises((ValueError, RuntimeError), match="above the upper"):
        solve(functional, (function(2.0 * (NODES == 0)), 1.0))
