"""The meter's verdicts with bounds, on HS4: (x₁ + 1)³/3 + x₂ with x₁ ≥ 1 and x₂ ≥ 0."""

import numpy as np
import pytest

from .compiled import Compiled
from .methods.meter import GAVE_UP, LEFT_BOX, SOLVED, Meter, measure
from .problems import all_problems

CORNER = np.array([1.0, 0.0])


@pytest.fixture(params=["numpy", "compiled"])
def meter(request, tmp_path):
    structure = all_problems("bounded")["HS4"].build()
    return Meter(structure, Compiled(structure, tmp_path) if request.param == "compiled" else None)


@pytest.mark.parametrize(
    "call",
    [Meter.value, Meter.gradient, Meter.diagonal, lambda meter, x: meter.product(x, CORNER)],
)
def test_one_ulp_outside_is_a_failure(meter, call):
    outside = np.array([np.nextafter(1.0, 0.0), 0.0])
    assert measure(lambda meter: call(meter, outside), meter).outcome == LEFT_BOX


def test_the_corner_is_a_solution_though_its_gradient_is_large(meter):
    assert meter.value(CORNER) == pytest.approx(8 / 3, rel=1e-15)
    tally = measure(lambda meter: meter.gradient(CORNER), meter)
    assert (tally.outcome, tally.points, tally.gradient_norm) == (SOLVED, 1, 0)


def test_a_point_inside_is_not(meter):
    tally = measure(lambda meter: meter.gradient(CORNER + [3, 4]), meter)
    # The gradient (25, 1) is cut to the distance from the bounds, (3, 4).
    assert (tally.outcome, tally.gradient_norm) == (GAVE_UP, pytest.approx(np.hypot(3, 1)))


def test_the_halves_make_up_the_whole():
    odd, even, whole = (list(all_problems(f"bounded{part}")) for part in ("-odd", "-even", ""))
    assert len(odd) == len(even) == 77 and odd[0] == whole[0]
    assert sorted(odd + even) == sorted(whole)
