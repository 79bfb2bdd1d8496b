"""The meter counts what `trlib.minimize` does, and its diagonal is that of its products."""

import numpy as np
import pytest
import trlib

from .compiled import Compiled
from .methods import METHODS
from .methods.meter import SOLVED, Meter, measure
from .objective import Objective
from .outer import GRADIENT_TOLERANCE
from .problems import all_problems

NAMES = ["ROSENBR", "BARD", "HELIX", "LSC1LS", "DIXMAANE"]


@pytest.mark.parametrize("name", NAMES)
def test_the_meter_counts_what_a_user_gets(name):
    structure = all_problems()[name].build()
    objective = Objective(structure)
    tally = measure(METHODS["minimize"]().run, Meter(structure))
    with np.errstate(all="ignore"):
        result = trlib.minimize(
            objective.value,
            objective.start,
            jac=lambda x: objective.derivatives(x)[0],
            hess=lambda x: objective.derivatives(x)[1],
            gtol=GRADIENT_TOLERANCE,
        )
    assert result.success and tally.outcome == SOLVED
    assert (result.nfev, result.hess_products) == (tally.points, tally.products)


def test_a_bfgs_matrix_that_rounding_makes_indefinite_is_no_error(tmp_path):
    """f falls along a valley so narrow that the matrix breaks down. L-BFGS-B gets to −2e12."""
    structure = all_problems("held-out")["10FOLDTRLS"].build()
    meter = Meter(structure, Compiled(structure, tmp_path))
    assert measure(METHODS["minimize-gradient"]().run, meter).objective < -2e12


@pytest.mark.parametrize("name", NAMES)
def test_the_diagonal(name):
    meter = Meter(all_problems()[name].build())
    x = meter.start
    entries = [meter.product(x, np.eye(1, len(x), i)[0])[i] for i in range(min(len(x), 20))]
    np.testing.assert_allclose(meter.diagonal(x)[:20], entries, rtol=1e-12)
