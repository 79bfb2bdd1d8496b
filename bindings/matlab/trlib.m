function [x, flag, prob, TR] = trlib(Hess, grad, radius, M, itmax)
%TRLIB Solve a trust-region subproblem with the default settings.
%   X = TRLIB(HESS, GRAD, RADIUS) minimises x'*HESS*x/2 + GRAD'*x subject to
%   norm(x) <= RADIUS. HESS is a symmetric matrix, dense or sparse, or a
%   function handle that returns HESS*v. It need not be positive definite.
%
%   X = TRLIB(HESS, GRAD, RADIUS, M) uses the norm sqrt(x'*M*x) instead. Pass
%   the positive definite matrix M, or a function handle that returns M\v.
%   [] means the identity.
%
%   X = TRLIB(HESS, GRAD, RADIUS, M, ITMAX) takes at most ITMAX iterations.
%   The default is numel(GRAD).
%
%   [X, FLAG, PROB, TR] = TRLIB(...) also returns the status and the state of
%   the solve, as TRLIB_SOLVE does.
%
%   The default tolerances are loose, as suits a step of an outer method. For
%   an accurate solution, set them as TRLIB_OPTIONS shows.
%
%   Example:
%     [x, flag] = trlib(diag(linspace(-1, 100, 100)), ones(100, 1), 0.1);
%
%   See also TRLIB_PROBLEM, TRLIB_OPTIONS, TRLIB_SOLVE, TRLIB_SET_HOTSTART.

require_arguments(nargin, {'Hess', 'grad', 'radius'});
if nargin < 4
    M = [];
end
if nargin < 5 || isempty(itmax)
    itmax = numel(grad);
end
prob = trlib_problem(Hess, grad, M);
[x, flag, prob, TR] = trlib_solve(prob, radius, trlib_options(itmax));
end
