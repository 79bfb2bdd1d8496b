"""Seeded fits in raw units from gradients alone, beside SciPy's methods."""

import fits
import numpy as np
import pytest

SEEDS = range(20)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", fits.KINDS)
class TestFits:
    def runs(self, kind, dtype, method):
        return [fits.run(kind, seed, dtype, method) for seed in SEEDS]

    def test_as_many_are_solved_as_by_the_best_peer(self, kind, dtype):
        def reached(method):
            return sum(run.reached for run in self.runs(kind, dtype, method))

        assert reached("trlib") >= max(map(reached, fits.PEERS))

    def test_none_takes_more_than_300_gradients(self, kind, dtype):
        assert max(run.gradients for run in self.runs(kind, dtype, "trlib")) <= 300

    def test_a_run_that_reaches_the_minimum_says_so(self, kind, dtype):
        runs = enumerate(self.runs(kind, dtype, "trlib"))
        assert [seed for seed, run in runs if run.reached and run.status != 0] == []
