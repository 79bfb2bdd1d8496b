"""The benchmark's "ours" is what a user of `trlib.minimize` gets."""

import numpy as np
import pytest
import trlib

from .objective import Objective
from .outer import Outcome, minimize
from .problems import all_problems
from .solvers.ours import Ours


class Recorded(Objective):
    def __init__(self, structure):
        super().__init__(structure)
        self.points = []

    def value(self, x):
        self.points.append(x.copy())
        return super().value(x)


@pytest.mark.parametrize("name", ["ROSENBR", "BARD", "HELIX", "DJTL", "LSC2LS", "DIXMAANE"])
def test_minimize_takes_the_same_iterates(name):
    structure = all_problems()[name].build()
    harness, user = Recorded(structure), Recorded(structure)
    expected = minimize(harness, Ours())
    with np.errstate(all="ignore"):
        result = trlib.minimize(
            user.value,
            user.start,
            jac=lambda x: user.derivatives(x)[0],
            hess=lambda x: user.derivatives(x)[1],
        )
    np.testing.assert_array_equal(user.points, harness.points)
    assert (result.nit, result.hess_products) == (expected.iterations, expected.products)
    assert result.success == (expected.outcome == Outcome.SOLVED)
