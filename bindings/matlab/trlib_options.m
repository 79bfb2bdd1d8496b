function TR = trlib_options(itmax)
%TRLIB_OPTIONS Make the settings and workspaces for TRLIB_SOLVE.
%   TR = TRLIB_OPTIONS(ITMAX) returns a struct for solves of at most ITMAX
%   iterations. You may change these fields, to numbers of any class:
%
%     field          default  meaning
%     tol_rel_i      -2       An interior solution has converged when its residual
%     tol_abs_i      0        is at most max(tol_abs_i, tol_rel_i*|grad|).
%     tol_rel_b      -3       The same for a solution on the boundary.
%     tol_abs_b      0
%     earlyterm      1        Stop early on the boundary, and never iterate in a
%                             hotstart. Set it to 0 for an accurate solution.
%     equality       0        1 requires the solution to lie on the boundary.
%     ctl_invariant  0        1 or 2 goes on in a second Krylov space once that of
%                             grad is exhausted: 1 until convergence, 2 to its end.
%     convexify      1        Check a doubtful solution, and replace a bad one.
%     itmax_lanczos  100      The limit on iterations after CG gives way to Lanczos.
%     obj_lo         -1e20    Stop once the objective is this low.
%     zero           eps      Dot products up to this count as zero.
%     verbose        0        1 prints a line for each iteration.
%
%   A relative tolerance of -1 means min(0.5, sqrt(|grad|)), and -2 means
%   min(0.5, |grad|). On the boundary, -3 and -4 are those two, but at least 1e-6.
%
%   Example:
%     TR = trlib_options(100);
%     TR.tol_rel_i = 1e-10;
%     TR.tol_rel_b = 1e-10;
%     TR.earlyterm = 0;
%
%   See also TRLIB, TRLIB_PROBLEM, TRLIB_SOLVE.

require_arguments(nargin, {'itmax'});
TR = mex_trlib('i', itmax);
end
