import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

START = [-1.2, 1, -1.2, 1, 1]


def through_scipy(fun=rosen, x0=START, **given):
    arguments = {"jac": rosen_der, "hessp": rosen_hess_prod} | given
    return optimize.minimize(fun, x0, method=trlib.minimize, **arguments)


@pytest.mark.parametrize("form", [None, np.asarray, sparse.csr_array, aslinearoperator])
def test_rosenbrock(form):
    result = through_scipy(x0=[-1.2, 1], hess=form and (lambda x: form(rosen_hess(x))))
    assert isinstance(result, optimize.OptimizeResult) and result.success and result.status == 0
    assert_allclose(result.x, 1, atol=1e-6)
    assert result.fun == rosen(result.x) and np.linalg.norm(rosen_der(result.x)) <= 1e-7
    assert result.nit <= 40 and result.nfev <= 60 and result.njev <= result.nfev
    assert 0 < result.nhev <= result.njev if form else result.nhev == result.hess_products


@pytest.mark.parametrize("minimize", [through_scipy, trlib.minimize])
def test_args_and_a_gradient_that_comes_with_the_value(minimize):
    def both(x, centre):
        return np.cosh(x - centre).sum(), np.sinh(x - centre)

    result = minimize(both, [0, 1], args=3, jac=True, hessp=lambda x, v, c: np.cosh(x - c) * v)
    assert_allclose(result.x, 3, atol=1e-7)


def test_a_step_out_of_the_domain_is_rejected():
    result = trlib.minimize(
        lambda x: x - np.log(x) if x > 0 else np.nan,
        10,
        jac=lambda x: 1 - 1 / x,
        hess=lambda x: x**-2,
        initial_trust_radius=100,
    )
    assert result.success and result.nfev > result.njev
    assert_allclose(result.x, 1, atol=1e-6)


def test_callbacks():
    points = []

    def stop(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.nit == 3:
            raise StopIteration

    assert through_scipy(callback=points.append).nit == len(points)
    stopped = through_scipy(callback=stop)
    assert (stopped.status, stopped.success) == (99, False)
    assert_array_equal(stopped.x, points[2])


def test_options(capsys):
    usual = through_scipy()
    assert through_scipy(tol=1e-1).nit == through_scipy(options={"gtol": 1e-1}).nit < usual.nit
    with pytest.warns(RuntimeWarning, match="Maximum number"):
        limited = through_scipy(options={"maxiter": 4, "max_trust_radius": 0.01, "disp": True})
    assert (limited.status, limited.nit, limited.success) == (1, 4, False)
    assert np.linalg.norm(limited.x - START) <= 0.04
    assert "iteration limit" in capsys.readouterr().out
    cauchy = through_scipy(options={"maxiter": 50, "subproblem": {"max_iterations": 1}})
    assert cauchy.hess_products <= 55 < usual.hess_products and cauchy.fun > usual.fun
    with pytest.warns(optimize.OptimizeWarning, match="xtol"):
        through_scipy(options={"xtol": 1})


def test_a_wrong_gradient_ends_the_run():
    result = through_scipy(jac=lambda x: -rosen_der(x))
    assert (result.status, result.success, result.cause) == (2, False, "derivative")
    assert result.fun == rosen(result.x) <= rosen(np.array(START)) and result.evaluations <= 300


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"options": {"subproblem": {"tol": -2}}}, "tol=-2"),
        ({"hess": "5-point", "hessp": None}, "hess must be callable, a"),
        ({"hessp": np.eye(5)}, "hessp must be callable"),
        ({"options": {"eta": 0.25}}, "eta=0.25"),
        ({"options": {"noise": np.inf}}, "noise=inf"),
        ({"options": {"precond": -np.eye(5)}}, "not positive"),
        ({"options": {"precond": np.eye(5), "hess_diagonal": abs}}, "not both"),
        ({"options": {"hess_diagonal": lambda x: x[1:]}}, "hess_diagonal must be a vector"),
        ({"constraints": {"type": "eq", "fun": sum}}, "no other constraints"),
        ({"x0": [1, np.nan]}, "x0 must be finite"),
        ({"fun": lambda x: x}, "fun must be a number"),
        ({"jac": lambda x: x[1:]}, "jac must be a vector of length 5"),
        ({"hess": lambda x: np.eye(2)}, "hess must have shape"),
        ({"tol": np.nan}, "gtol must be"),
        ({"options": {"initial_trust_radius": 0}}, "initial_trust_radius must be"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        through_scipy(**change)


def test_an_exception_in_hessp_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        through_scipy(hessp=lambda x, v: 1 / 0)


@pytest.mark.parametrize("name", ["fun", "jac", "callback", "precond", "hess_diagonal"])
def test_so_does_one_in_any_other_function(name):
    arguments = {"fun": rosen, "jac": rosen_der, name: lambda x: 1 / 0}
    with pytest.raises(ZeroDivisionError):
        trlib.minimize(x0=START, **arguments)


def test_return_all_and_hess_in_the_result():
    seen = []
    result = through_scipy(hess=rosen_hess, callback=seen.append, options={"return_all": True})
    assert_array_equal(result.allvecs, [START, *seen])
    assert_array_equal(result.allvecs[-1], result.x)
    assert_array_equal(result.hess, rosen_hess(result.x))
    assert not {"hess", "allvecs"} & set(through_scipy())


@pytest.mark.parametrize(("eta", "moves"), [(0.1, True), (0.2, False)])
def test_eta(eta, moves):
    """On x²/2 from 1, a model without curvature steps to -0.7 and gains 15% of its prediction."""
    options = {"eta": eta, "initial_trust_radius": 1.7, "maxiter": 1}
    result = through_scipy(
        lambda x: x @ x / 2, [1], jac=np.copy, hessp=lambda x, v: 0 * v, options=options
    )
    assert_allclose(result.x, -0.7 if moves else 1)


@pytest.mark.parametrize("bounds", [[(None, None)] * 5, [(-np.inf, None)] * 5, optimize.Bounds()])
def test_bounds_that_restrict_nothing(bounds):
    assert_array_equal(through_scipy(bounds=bounds).x, through_scipy().x)


@pytest.mark.parametrize("given", [{"hess": rosen_hess}, {}, {"hessp": None}])
def test_single_precision_reaches_every_function(given):
    def single(function):
        def checked(x, *more):
            assert x.dtype == np.float32
            return function(x, *more)

        return function and checked

    functions = {"fun": rosen, "jac": rosen_der, "hessp": rosen_hess_prod} | given
    result = through_scipy(x0=np.float32([-1.2, 1]), **{k: single(f) for k, f in functions.items()})
    assert result.success and result.fun == rosen(np.float32(result.x))
    assert_allclose(result.x, 1, atol=1e-3)


def test_warnings_point_at_the_caller():
    options = {"xtol": 1, "disp": True, "maxiter": 1}
    with pytest.warns(Warning) as direct:
        trlib.minimize(rosen, START, jac=rosen_der, **options)
    with pytest.warns(Warning) as indirect:
        through_scipy(options=options)
    assert [warning.filename for warning in [*direct, *indirect]] == [__file__] * 4


def test_the_table(capsys):
    result = through_scipy(options={"table": True})
    heading, *rows = capsys.readouterr().out.splitlines()
    assert heading.split()[0] == "iter" and len(rows) == 1 + result.nit
    expected = result.nit, result.fun, np.linalg.norm(result.jac), result.trust_radius
    assert_allclose([float(word) for word in rows[-1].split()[:4]], expected, rtol=1e-3)


def test_the_subproblem_can_be_watched():
    seen = []
    through_scipy(options={"subproblem": {"progress": seen.append, "boundary_tol": None}})
    assert seen and all(progress.objective < 0 for progress in seen)


def test_no_variables():
    result = trlib.minimize(lambda x: 2.0, [], jac=np.copy, global_search=True)
    assert (result.success, result.fun, result.nit, result.x.size) == (True, 2, 0, 0)


def test_preconditioners():
    """Σ w·cosh x has a diagonal Hessian, so an exact M leaves one product for each step."""
    weights, points = np.geomspace(1, 1e6, 50), []

    def renewed(x, w):
        points.append(x)
        return lambda v: v / (w * np.cosh(x))

    def run(**options):
        result = trlib.minimize(
            lambda x, w: w @ np.cosh(x),
            np.linspace(-2, 3, 50),
            (weights,),
            jac=lambda x, w: w * np.sinh(x),
            hessp=lambda x, v, w: w * np.cosh(x) * v,
            **options,
        )
        assert result.success and abs(result.x).max() <= 1e-7
        return result

    exact, diagonal = run(precond=renewed), run(hess_diagonal=lambda x, w: w * np.cosh(x))
    assert len({x.tobytes() for x in points}) == len(points) <= exact.njev
    # The test of the last point takes a few more.
    assert exact.hess_products <= exact.nit + 6 and diagonal.hess_products <= diagonal.nit + 6
    fixed = sparse.diags(1 / weights)
    for options in {"precond": aslinearoperator(fixed)}, {"subproblem": {"precond": fixed}}:
        assert run(**options).hess_products < run().hess_products / 2
