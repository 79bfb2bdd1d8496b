"""A solve that fails gives its memory back at once, without the cycle collector."""

import gc
import sys
import weakref
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import trlib

N, PRODUCTS = 100_000, 100
BASIS_BYTES = 8 * N * PRODUCTS


@pytest.fixture(autouse=True)
def no_collector():
    gc.disable()
    yield
    gc.enable()


def resident_bytes():
    line = Path("/proc/self/status").read_text().split("VmRSS:")[1]
    return 1024 * int(line.split()[0])


def failing_hessian(fail):
    diagonal, calls = np.geomspace(1, 1e8, N), count()
    return lambda v: diagonal * v if next(calls) < PRODUCTS else fail(v)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("fail", [lambda v: 1 / 0, lambda v: v * np.nan])
@pytest.mark.parametrize("space", [None, trlib.VectorSpace()])
def test_kept_exceptions_do_not_keep_the_basis(fail, space):
    kept, before = [], None
    for _ in range(4):
        try:
            trlib.solve(failing_hessian(fail), np.ones(N), 1e9, space=space)
        except (ZeroDivisionError, ValueError) as error:
            kept.append(error)
        # The allocator may keep what the first solve has freed, for the next.
        before = before or resident_bytes()
    assert len(kept) == 4
    assert resident_bytes() - before < BASIS_BYTES


def test_a_subproblem_whose_callback_has_raised_is_in_no_cycle():
    problem = trlib.Subproblem(lambda v: 1 / 0, [1.0, 2])
    alive = weakref.ref(problem)
    try:
        problem.solve(1)
    except ZeroDivisionError:
        del problem
    assert alive() is None
