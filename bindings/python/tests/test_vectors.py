import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose
from reference import dense_solve, random_problem

H, G = random_problem()


class Opaque:
    """Has only the three operations that the solver may use."""

    def __init__(self, entries):
        self.hidden = entries

    def dot(self, other):
        return self.hidden @ other.hidden

    def __rmul__(self, factor):
        return Opaque(factor * self.hidden)

    def __add__(self, other):
        return Opaque(self.hidden + other.hidden)


def times(matrix):
    """Fills the same object every time."""
    image = Opaque(np.zeros(len(matrix)))

    def multiply(x):
        image.hidden[:] = matrix @ x.hidden
        return image

    return multiply


@pytest.mark.parametrize("options", [{}, {"reorthogonalize": True}, {"memory_budget": 1000}])
@pytest.mark.parametrize("weights", [None, np.linspace(1, 9, len(G))])
def test_solves_and_re_solves(weights, options):
    metric = None if weights is None else np.diag(weights)
    precond = None if weights is None else times(np.diag(1 / weights))
    space = trlib.VectorSpace(nbytes=G.nbytes)
    problem = trlib.Subproblem(
        times(H), Opaque(G), precond=precond, space=space, tol=1e-11, **options
    )
    results = {radius: problem.solve(radius) for radius in (1, 0.1, 3)}
    for radius, result in results.items():
        assert_allclose(result.step.hidden, dense_solve(H, G, radius, metric)[0], atol=1e-8)
    assert (results[0.1].hess_products > 0) == ("memory_budget" in options)


def test_arithmetic_given_as_functions_and_global_search():
    arithmetic = {
        "dot": lambda x, y: sum(x[key] * y[key] for key in x),
        "scale": lambda a, x: {key: a * x[key] for key in x},
        "add": lambda x, y: {key: x[key] + y[key] for key in x},
    }
    problem = lambda x: {"a": -2 * x["a"], "b": x["b"]}, {"a": 0, "b": 3}, 2
    with pytest.raises(ValueError, match="VectorSpace.random"):
        trlib.solve(*problem, space=trlib.VectorSpace(**arithmetic), global_search=True)

    def random(seed):
        return dict(zip("ab", np.random.default_rng(seed).standard_normal(2), strict=True))

    space = trlib.VectorSpace(**arithmetic, random=random)
    step = trlib.solve(*problem, space=space, global_search=True).step
    assert_allclose([abs(step["a"]), step["b"]], [3**0.5, -1])


def test_an_exception_in_any_call_of_the_arithmetic_reaches_the_caller():
    def solve(allowed):
        tickets = iter(range(allowed))

        def rationed(function):
            return lambda *arguments: (next(tickets), function(*arguments))[1]

        space = trlib.VectorSpace(
            dot=rationed(np.dot), scale=rationed(np.multiply), add=rationed(np.add)
        )
        trlib.solve(H[:3, :3].dot, G[:3], 1, space=space)
        return next(tickets)

    for allowed in range(solve(1000)):
        with pytest.raises(StopIteration) as caught:
            solve(allowed)
        assert caught.traceback[-1].name == "<lambda>"


@pytest.mark.parametrize("size", [None, len(G)])
def test_nbytes_concerns_memory_alone(size):
    spaces = [trlib.VectorSpace(nbytes=nbytes, size=size) for nbytes in (0, 8, G.nbytes)]
    results = [trlib.solve(times(H), Opaque(G), 1, space=space) for space in spaces]
    assert_allclose(results[0].step.hidden, dense_solve(H, G, 1)[0], atol=1e-7)
    assert len({(found.step.hidden.tobytes(), found.hess_products) for found in results}) == 1


def test_the_size_reaches_the_solver():
    def products(size):
        space = trlib.VectorSpace(size=size)
        return trlib.solve(times(H), Opaque(G), 1, space=space, tol=1e-12).hess_products

    # The longer the sums, the larger their rounding errors, and the sooner a step is checked.
    assert products(len(G)) < products(10**15)


def test_bad_input_is_named():
    for name, value in [("size", -1), ("size", 2.5), ("nbytes", -1), ("nbytes", np.nan)]:
        with pytest.raises(ValueError, match=f"^{name} must"):
            trlib.solve(times(H), Opaque(G), 1, space=trlib.VectorSpace(**{name: value}))
    space = trlib.VectorSpace()
    with pytest.raises(TypeError, match="hess must be callable"):
        trlib.solve(H, Opaque(G), 1, space=space)
    with pytest.raises(TypeError, match="hess must return a vector"):
        trlib.solve(lambda x: None, Opaque(G), 1, space=space)
    with pytest.raises(ValueError, match="gradient"):
        trlib.solve(times(H), Opaque(np.nan * G), 1, space=space)


@pytest.mark.parametrize("unit", [1, 1e-24, 1e24])
@pytest.mark.parametrize("radius", [0.01, 0.1, 1])
def test_single_precision_does_as_well_as_arrays(radius, unit):
    h, g = (unit * H).astype(np.float32), (unit * G).astype(np.float32)

    def multiply(x):
        assert x.dtype == np.float32
        return h @ x

    with np.errstate(over="ignore"):
        result = trlib.solve(multiply, g, radius, space=trlib.VectorSpace())
    arrays = trlib.solve(h, g, radius)
    assert result.converged
    assert result.hess_products <= arrays.hess_products + 1
    assert_allclose(result.step, dense_solve(H, G, radius)[0], atol=1e-5 * radius)
