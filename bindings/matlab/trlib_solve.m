function [x, flag, prob, TR] = trlib_solve(prob, radius, TR)
%TRLIB_SOLVE Solve a trust-region subproblem with given settings.
%   [X, FLAG, PROB, TR] = TRLIB_SOLVE(PROB, RADIUS, TR) minimises the objective
%   of PROB within RADIUS. PROB comes from TRLIB_PROBLEM and TR from
%   TRLIB_OPTIONS, or both from an earlier solve. The solve starts afresh, unless
%   TR has been through TRLIB_SET_HOTSTART.
%
%   X is the solution, as a column. TR.fwork(8) is its Lagrange multiplier and
%   TR.fwork(9) its objective. TR.iter is the last iteration, counted from 0.
%
%   FLAG is an int64. Check it, because a negative one raises no error.
%      0, 4  X has converged on the boundary.
%      1     X has converged inside the region.
%      2, 5  X is the minimiser over an exhausted Krylov space.
%      6     The objective has reached TR.obj_lo, or has no lower bound.
%      7     TR.earlyterm or rounding stopped the solve. X is the best so far.
%     -1     TR.itmax or TR.itmax_lanczos was reached. X is the best so far.
%     -5     The data has NaN or Inf, or a hotstart had nothing to start from.
%     -7     RADIUS is negative, or the iteration overflowed.
%     -8     M is not positive definite.
%
%   Example:
%     prob = trlib_problem(diag([-2 1]), [3; 16]);
%     [x, flag, prob, TR] = trlib_solve(prob, 5, trlib_options(10));
%
%   See also TRLIB, TRLIB_PROBLEM, TRLIB_OPTIONS, TRLIB_SET_HOTSTART.

require_arguments(nargin, {'prob', 'radius', 'TR'});
handles = {'apply_H', 'solve_M', 'apply_M'};
require_fields(prob, 'prob', 'trlib_problem', [handles, {'grad'}]);
for k = 1:numel(handles)
    if ~isa(prob.(handles{k}), 'function_handle')
        error('trlib:argument', 'prob.%s must be a function handle.', handles{k});
    end
end
prob.grad = real_column(prob.grad, 'prob.grad');
if ~is_real(radius) || ~isscalar(radius)
    error('trlib:argument', 'radius must be a real number.');
end
% The MEX function checks the values of these fields, and all the others.
require_fields(TR, 'TR', 'trlib_options', {'init', 'itmax', 'ctl_invariant', 'p_dot_Hp'});
if ~is_real(TR.init) || ~isscalar(TR.init)
    error('trlib:argument', 'TR.init must be a whole number.');
end
if TR.init ~= 1
    prob = check_hotstart(prob, TR);
end

TR.radius = full(double(radius));
[prob, TR] = run_protocol(prob, TR);
TR.init = int64(1);
x = prob.s;
flag = TR.krylov_min_retval;
end

function prob = check_hotstart(prob, TR)
% The vectors in prob and the workspaces in TR must be at the same iteration of the same solve.
% Both keep the curvature of its last direction, which tells them from any other.
if ~isfield(prob, 'p_dot_Hp') || ~isequaln(prob.p_dot_Hp, TR.p_dot_Hp)
    error('trlib:argument', 'A hotstart needs the prob and TR that one solve returned together.');
end
vectors = {'s', 'g', 'gm', 'v', 'p', 'Hp'};
bases = {'Q', 'MQ'};
require_fields(prob, 'prob', 'trlib_solve', [vectors, bases]);
n = numel(prob.grad);
for name = vectors
    prob.(name{1}) = real_column(prob.(name{1}), ['prob.' name{1}], n);
end
for name = bases
    basis = prob.(name{1});
    if ~isa(basis, 'double') || ~isreal(basis) || ~ismatrix(basis) || size(basis, 1) ~= n
        error('trlib:argument', 'prob.%s must be a real double matrix of %d rows.', name{1}, n);
    end
end
end
