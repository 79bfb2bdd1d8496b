"""The library's minimiser in the form of a SciPy method."""

from collections.abc import Callable
from typing import Any

from ._minimizer import Minimizer


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> Any:
    """Minimises `fun`, within bounds if given, and returns a `scipy.optimize.OptimizeResult`.

    Call it directly, or as `scipy.optimize.minimize(..., method=trlib.minimize)`. It takes the
    options of L-BFGS-B and trust-krylov too. `trlib.Minimizer` makes a run that can be resumed.

    Args:
        fun, x0, args, jac, hess, hessp, callback: As in SciPy. All derivatives are optional;
            without `jac`, a gradient takes about 2 n values of `fun`. `hess` may return anything
            that `trlib.solve` takes.
        bounds: A `scipy.optimize.Bounds`, or a pair for each variable with None for no bound.
            No function is called outside them.

    Options:
        gtol, tol: The norm of the gradient to reach, or with bounds that of the projected gradient.
            With no tolerance, the run succeeds only where `fun` cannot be lowered notably nearby.
        rtol: The same, as a share of the norm at the start.
        ftol: Also succeeds once a step lowers `fun` by at most this times max(|fun|, 1).
        norm: Of the gradient: 2 (the default), inf, or "dual" for √⟨g, M⁻¹g⟩.
        accept_rounding: Makes `gtol` a mere aim, as the default of 1e-7 is.
        maxiter: The limit on steps, rejected ones included. Default 1000·max(n, 10).
        maxfun: The limit on points at which `fun` or `jac` is called, for whatever purpose.
        maxcor: The pairs of vectors that quasi-Newton steps remember.
        initial_trust_radius, max_trust_radius: The first radius, and the largest.
        eta: The share of the predicted decrease that a step must gain. Default 0.01.
        noise: A bound on the error in `fun`, if there is more than rounding.
        precision: The machine epsilon of `fun`'s arithmetic. Default that of x0's type.
        precond: A positive definite M⁻¹ as a matrix or a LinearOperator. Or `precond(x, *args)`,
            which is called at each iterate and returns anything that `trlib.solve` takes.
        hess_diagonal: `hess_diagonal(x, *args)` returns the Hessian's diagonal, to make M from.
        global_search: Leaves saddle points and maxima along their negative curvature.
        subproblem: Options of `trlib.solve`, which replace this method's own choices.
        space: Makes x and the gradient the user's own objects, as in `trlib.solve`.
        comm: An mpi4py communicator. Vectors and bounds are then this rank's slices, and `fun` and
            `space.dot` return this rank's share. All ranks make the same call.
        return_all: Lists x0 and the iterate after each step in the result's `allvecs`.
        disp: Prints how the run ended, and warns if it failed.
        table: Prints a line for each step.
    """
    given = {"jac": jac, "hess": hess, "hessp": hessp, "bounds": bounds, "callback": callback}
    minimizer = Minimizer(fun, x0, args, **given, **options)
    try:
        return minimizer.run()
    finally:
        # A traceback holds `minimizer` for as long as the user keeps the exception.
        minimizer._free()
