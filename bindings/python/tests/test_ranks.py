"""`comm=`, with functions that communicate. CI runs this on threads, and under mpi4py."""

import itertools

import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from ranks import on_two_ranks
from reference import dense_solve
from scipy.optimize import Bounds

N = 9
H = 3 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
BEST = np.linspace(-1, 2, N)


class Slice:
    """One rank's part of Σ cosh(d) + ½⟨d, Hd⟩ with d = x − BEST. `fail` names a call that raises."""

    def __init__(self, comm, cut=4, fail=(None, 0)):
        self.comm, self.mine = comm, slice(cut, N) if comm.rank else slice(cut)
        self.zeros = np.zeros(N)[self.mine]
        self.failing, self.tickets = fail[0], itertools.count(fail[1], -1)

    def whole(self, x, name):
        parts = self.comm.allgather(x)
        if self.comm.rank == 1 and name == self.failing and next(self.tickets) == 0:
            raise ZeroDivisionError(name)
        return np.concatenate(parts)

    def fun(self, x):
        d = self.whole(x, "fun") - BEST
        return (np.cosh(d) + d * (H @ d) / 2)[self.mine].sum()

    def jac(self, x):
        d = self.whole(x, "jac") - BEST
        return (np.sinh(d) + H @ d)[self.mine]

    def hessp(self, x, v):
        return np.cosh(x - BEST[self.mine]) * v + self.times(v)

    def times(self, v):
        return (H @ self.whole(v, "hess"))[self.mine]

    def inverse(self, v):
        return np.linalg.solve(H + np.eye(N), self.whole(v, "precond"))[self.mine]

    def minimize(self, way="hessp", **given):
        ways = {
            "gradient": {},
            "both": {"fun": lambda x: (self.fun(x), self.jac(x)), "jac": True},
            "hessp": {"hessp": self.hessp},
            "precond": {"hessp": self.hessp, "precond": lambda x: self.inverse},
            "seeded": {"precond": lambda x: self.inverse},
            "space": {"hessp": self.hessp, "space": trlib.VectorSpace()},
        }
        usual = {"fun": self.fun, "x0": self.zeros, "jac": self.jac, "comm": self.comm}
        return trlib.minimize(**usual | ways[way] | given)


def joined(results, field="x"):
    assert not any(isinstance(each, Exception) for each in results), results
    return np.concatenate([getattr(each, field) for each in results])


def assert_rank_1_raised(results, kind, words):
    other, cause = results
    assert type(cause) is kind and words in str(cause), results
    assert isinstance(other, RuntimeError) and "rank 1" in str(other) and words in str(other)


@pytest.mark.parametrize("cut", [0, 4])
@pytest.mark.parametrize("way", ["gradient", "both", "hessp", "precond", "seeded", "space"])
def test_slices_give_one_answer(way, cut):
    results = on_two_ranks(lambda comm: Slice(comm, cut).minimize(way))
    assert_allclose(joined(results), BEST, atol=1e-7)
    assert len({(each.fun, each.nit, each.status, each.nfev) for each in results}) == 1
    assert results[0].success and results[0].fun == pytest.approx(N)


@pytest.mark.parametrize("way", ["gradient", "hessp"])
@pytest.mark.parametrize("none", [None, Bounds()])
def test_bounds_on_one_rank_only(way, none):
    results = on_two_ranks(
        lambda comm: Slice(comm).minimize(way, bounds=Bounds(ub=1) if comm.rank else none)
    )
    x = joined(results)
    gradient = np.sinh(x - BEST) + H @ (x - BEST)
    assert_array_equal(x[6:], 1)
    assert_allclose(gradient[:6], 0, atol=1e-7)
    assert (gradient[6:] < 0).all() and [each.active_bounds for each in results] == [3, 3]


@pytest.mark.parametrize("call", range(4))
@pytest.mark.parametrize(
    ("way", "name"),
    [("gradient", "fun"), ("gradient", "jac"), ("space", "hess"), ("space", "jac")]
    + [("precond", "hess"), ("precond", "precond"), ("seeded", "precond"), ("seeded", "jac")],
)
def test_an_exception_on_one_rank_ends_all(way, name, call):
    results = on_two_ranks(lambda comm: Slice(comm, fail=(name, call)).minimize(way))
    assert_rank_1_raised(results, ZeroDivisionError, name)


@pytest.mark.parametrize(
    ("given", "kind", "words"),
    [
        ({"x0": np.full(5, np.nan)}, ValueError, "x0 must be finite"),
        ({"gtol": -1}, ValueError, "gtol"),
        ({"bounds": Bounds(1, 0)}, ValueError, "above"),
        ({"callback": lambda x: 1 / 0}, ZeroDivisionError, "division"),
    ],
)
def test_so_does_bad_input(given, kind, words):
    results = on_two_ranks(lambda comm: Slice(comm).minimize(**given if comm.rank else {}))
    assert_rank_1_raised(results, kind, words)


def test_a_callback_on_one_rank_stops_all():
    def stop(x):
        raise StopIteration

    results = on_two_ranks(lambda comm: Slice(comm).minimize(callback=stop if comm.rank else None))
    assert [(each.status, each.nit) for each in results] == [(99, 1)] * 2


class TestSolve:
    @pytest.mark.parametrize("cut", [0, 4])
    @pytest.mark.parametrize("space", [None, trlib.VectorSpace()])
    def test_solves_and_re_solves(self, cut, space):
        def work(comm):
            part = Slice(comm, cut)
            problem = trlib.Subproblem(part.times, BEST[part.mine], space=space, comm=comm)
            return [problem.solve(radius) for radius in (0.1, 1)][-1]

        assert_allclose(joined(on_two_ranks(work), "step"), dense_solve(H, BEST, 1)[0], atol=1e-7)

    def test_the_random_vector_does_not_depend_on_the_slices(self):
        """With g = 0 and H = −I, the step is that vector."""
        problem = {"hess": np.negative, "radius": 1, "global_search": True}
        results = on_two_ranks(lambda c: trlib.solve(grad=Slice(c).zeros, comm=c, **problem))
        assert_allclose(joined(results, "step"), trlib.solve(grad=np.zeros(N), **problem).step)

    @pytest.mark.parametrize("call", range(4))
    @pytest.mark.parametrize("name", ["hess", "precond"])
    @pytest.mark.parametrize("space", [None, trlib.VectorSpace()])
    def test_an_exception_on_one_rank_ends_all(self, space, name, call):
        def work(comm):
            part = Slice(comm, fail=(name, call))
            given = {"precond": part.inverse, "space": space, "comm": comm, "tol": 1e-13}
            return trlib.solve(part.times, np.exp(BEST)[part.mine], 9, **given)

        assert_rank_1_raised(on_two_ranks(work), ZeroDivisionError, name)

    @pytest.mark.parametrize("given", [{"radius": -1}, {"grad": [np.nan]}, {"tol": -1}])
    def test_so_does_bad_input(self, given):
        usual = {"hess": np.copy, "grad": [1], "radius": 1}
        results = on_two_ranks(lambda c: trlib.solve(**usual | (given if c.rank else {}), comm=c))
        assert_rank_1_raised(results, ValueError, next(iter(given)))


def test_a_comm_of_another_kind_is_named():
    with pytest.raises(TypeError, match="comm must be"):
        trlib.solve([[1]], [1], 1, comm=0)


def test_ranks_that_differ_in_an_option_are_told_so():
    results = on_two_ranks(lambda comm: Slice(comm).minimize(maxiter=5 + comm.rank))
    assert all(isinstance(each, ValueError) and "differ" in str(each) for each in results)


def test_resuming():
    def work(comm):
        part = Slice(comm)
        minimizer = trlib.Minimizer(part.fun, part.zeros, jac=part.jac, comm=comm, maxiter=1)
        while (result := minimizer.run()).status == 1:
            pass
        return result

    unbroken = on_two_ranks(lambda comm: Slice(comm).minimize("gradient"))
    assert_array_equal(joined(on_two_ranks(work)), joined(unbroken))


@pytest.mark.parametrize("way", ["gradient", "hessp"])
def test_hess_inv_multiplies_slices(way):
    def work(comm):
        part = Slice(comm)
        return part.minimize(way).hess_inv @ BEST[part.mine]

    assert_allclose(
        np.concatenate(on_two_ranks(work)), np.linalg.solve(H + np.eye(N), BEST), rtol=1e-5
    )


def test_the_check_of_derivatives_counts_in_the_whole_vector():
    def work(comm):
        part = Slice(comm)
        error = np.eye(N)[6, part.mine]
        return trlib.check_derivatives(
            part.fun, part.zeros, jac=lambda x: part.jac(x) + error, comm=comm
        )

    assert [check.entry for check in on_two_ranks(work)] == [6, 6]


def test_a_progress_callback_that_raises_on_one_rank_ends_the_solve():
    def work(comm):
        part = Slice(comm)
        return trlib.solve(
            part.times, BEST[part.mine], 9, comm=comm, progress=lambda _: 1 / (1 - comm.rank) < 0
        )

    assert_rank_1_raised(on_two_ranks(work), ZeroDivisionError, "division")
