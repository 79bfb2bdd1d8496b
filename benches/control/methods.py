"""The minimisers. Each keeps its defaults, except that a peer goes on until the meter ends it."""

# mypy: disable-error-code="import-not-found"

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from scipy import optimize

from .mesh import Map
from .meter import MOST_SOLVES, REDUCTION, Meter
from .problems import BETA


def _bounds(meter: Meter) -> Any:
    return None if meter.box is None else optimize.Bounds(*meter.box)


def _trlib(meter: Meter, hessian: bool, **ending: Any) -> None:
    import trlib

    trlib.minimize(
        meter.value,
        meter.start,
        jac=meter.gradient,
        hessp=meter.hessian if hessian else None,
        precond=lambda _u: meter.riesz_map,
        bounds=_bounds(meter),
        **ending,
    )


def ours(meter: Meter, hessian: bool) -> None:
    """Must notice the goal by itself, and pays for every solve until it returns."""
    meter.ends_at_goal = False
    _trlib(meter, hessian, norm="dual", rtol=REDUCTION)


def earlier(meter: Meter, hessian: bool) -> None:
    """For release 7d5c6ba, which has no dual norm."""
    _trlib(meter, hessian, gtol=0)


def lbfgsb(meter: Meter) -> None:
    options = {"ftol": 0, "gtol": 0}
    optimize.minimize(
        meter.value,
        meter.start,
        jac=meter.gradient,
        method="L-BFGS-B",
        bounds=_bounds(meter),
        options=options,
    )


def tao(meter: Meter, free: str, bounded: str, seed: float | None = None) -> None:
    """The Riesz map gives the norm, and preconditions Newton steps.

    Quasi-Newton steps start from `seed` times its matrix, or from TAO's own diagonal.
    """
    from petsc4py import PETSc

    def on_vectors(multiply: Map) -> Callable[[Any, Any, Any], None]:
        def apply(_operator: Any, x: Any, y: Any) -> None:
            y.array[:] = multiply(x.array_r)

        return apply

    def operator(multiply: Map) -> Any:
        context = SimpleNamespace(mult=on_vectors(multiply), multTranspose=on_vectors(multiply))
        return PETSc.Mat().createPython(riesz.getSizes(), context).setUp()

    def renew(_solver: Any, x: Any, *_matrices: Any) -> None:
        iterate[:] = x.array_r

    matrix = meter.problem.riesz.sorted_indices()
    csr = (matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data)
    riesz = PETSc.Mat().createAIJ(matrix.shape, csr=csr)
    iterate = meter.start.copy()
    x = riesz.createVecRight()
    x.array[:] = iterate
    solver = PETSc.TAO().create()
    solver.setType(free if meter.box is None else bounded)
    solver.setObjective(lambda _solver, x: meter.value(x.array_r))
    solver.setGradient(on_vectors(meter.gradient), x.duplicate())
    solver.setGradientNorm(operator(meter.riesz_map))
    if meter.box is not None:
        solver.setVariableBounds(*(0 * x + side for side in meter.box))
    if free != "lmvm":
        solver.setHessian(renew, operator(lambda v: meter.hessian(iterate, v)), riesz)
        solver.getKSP().getPC().setType("lu")
    elif seed is not None:
        first = operator(lambda v: seed * (matrix @ v))
        first.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        context = SimpleNamespace(apply=on_vectors(lambda v: meter.riesz_map(v) / seed))
        inverse = PETSc.PC().createPython(context)
        inverse.setOperators(first)
        solver.setLMVMH0(first)
        solver.getLMVMH0KSP().setType("preonly")
        solver.getLMVMH0KSP().setPC(inverse)
    solver.setTolerances(gatol=0, grtol=0, gttol=0)
    solver.setMaximumIterations(MOST_SOLVES)
    try:
        solver.solve(x)
    except PETSc.Error as error:
        # Without a cause, TAO itself has given up.
        if error.__cause__ is not None:
            raise error.__cause__ from None


# Each method counts with the best of its variants.
METHODS: dict[str, dict[str, Callable[[Meter], None]]] = {
    "trlib": {"": partial(ours, hessian=False)},
    "trlib-hessian": {"": partial(ours, hessian=True)},
    "earlier": {"": partial(earlier, hessian=False)},
    "earlier-hessian": {"": partial(earlier, hessian=True)},
    "L-BFGS-B": {"": lbfgsb},
    "TAO": {
        "ntr": partial(tao, free="ntr", bounded="bntr"),
        "ntl": partial(tao, free="ntl", bounded="bntl"),
        "nls": partial(tao, free="nls", bounded="bnls"),
        "lmvm": partial(tao, free="lmvm", bounded="blmvm"),
        "lmvm seeded": partial(tao, free="lmvm", bounded="blmvm", seed=1),
        "lmvm seeded with beta": partial(tao, free="lmvm", bounded="blmvm", seed=BETA),
    },
}
