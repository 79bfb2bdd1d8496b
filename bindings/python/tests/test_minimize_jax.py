"""JAX's gradients and Hessian products, passed as they come."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import trlib
from numpy.testing import assert_allclose
from scipy import optimize

START = [1.3, 0.7, 0.8, 1.9, 1.2]


@jax.jit
def rosenbrock(x):
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


gradient = jax.jit(jax.grad(rosenbrock))
DERIVATIVES = {
    "none": {},
    "grad": {"jac": gradient},
    "value_and_grad": {"fun": jax.jit(jax.value_and_grad(rosenbrock)), "jac": True},
    "jvp": {"jac": gradient, "hessp": lambda x, v: jax.jvp(gradient, (x,), (v,))[1]},
    "hessian": {"jac": gradient, "hess": jax.jit(jax.hessian(rosenbrock))},
    "linearize": {"jac": gradient, "hess": lambda x: jax.linearize(gradient, x)[1]},
}
STARTS = {"float64": np.float64, "float32": np.float32, "jax": jnp.array}


@pytest.mark.parametrize("derivatives", DERIVATIVES)
@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("x64", [False, True])
class TestRosenbrock:
    def minimize(self, derivatives, start, x64, **given):
        with jax.enable_x64(x64):
            arguments = {"fun": rosenbrock, "x0": STARTS[start](START)} | DERIVATIVES[derivatives]
            result = optimize.minimize(method=trlib.minimize, **arguments, **given)
        assert result.success and result.njev <= 300
        if x64 and start != "float32":
            return result, 1e-6
        return result, 1e-2 if derivatives == "none" else 1e-4

    def test_without_bounds(self, derivatives, start, x64):
        result, tolerance = self.minimize(derivatives, start, x64)
        assert_allclose(result.x, 1, atol=tolerance)

    def test_with_bounds(self, derivatives, start, x64):
        """With the last variable held at 1.25 the others follow from SciPy's Newton method."""
        rest = optimize.root(lambda y: optimize.rosen_der(np.r_[y, 1.25])[:4], np.ones(4)).x
        bounds = [(0, None)] * 4 + [(1.25, 2)]
        result, tolerance = self.minimize(derivatives, start, x64, bounds=bounds)
        assert result.x[4] == 1.25
        assert_allclose(result.x[:4], rest, atol=tolerance)


@pytest.mark.parametrize("x64", [False, True])
@pytest.mark.parametrize("with_hessian", [False, True])
def test_a_pytree(x64, with_hessian):
    def loss(tree):
        return rosenbrock(jnp.concatenate([tree["head"], tree["tail"][0].ravel()]))

    space = trlib.VectorSpace(
        dot=lambda x, y: sum(jax.tree.leaves(jax.tree.map(jnp.vdot, x, y))),
        scale=lambda a, x: jax.tree.map(lambda leaf: a * leaf, x),
        add=lambda x, y: jax.tree.map(jnp.add, x, y),
    )
    with jax.enable_x64(x64):
        start = {"head": jnp.array(START[:1]), "tail": [jnp.array(START[1:]).reshape(2, 2)]}
        hessp = jax.jit(lambda x, v: jax.jvp(jax.grad(loss), (x,), (v,))[1])
        given = {"hessp": hessp if with_hessian else None, "space": space}
        given |= {} if x64 else {"precision": np.finfo(np.float32).eps}
        result = trlib.minimize(jax.jit(jax.value_and_grad(loss)), start, jac=True, **given)
    assert result.success and isinstance(result.x["head"], jax.Array)
    assert_allclose(result.x["tail"][0], np.ones((2, 2)), atol=1e-6 if x64 else 1e-3)
