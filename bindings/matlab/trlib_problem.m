function prob = trlib_problem(Hess, grad, M)
%TRLIB_PROBLEM Describe a trust-region subproblem for TRLIB_SOLVE.
%   PROB = TRLIB_PROBLEM(HESS, GRAD) describes the objective
%   x'*HESS*x/2 + GRAD'*x. HESS is a symmetric matrix, dense or sparse, or a
%   function handle that returns HESS*v for a column v. GRAD is a vector.
%   Numbers of any real class are converted to double.
%
%   PROB = TRLIB_PROBLEM(HESS, GRAD, M) measures x in the norm sqrt(x'*M*x).
%   Pass the positive definite matrix M, or a function handle that returns
%   M\v. Note that the handle applies the inverse. [] means the identity.
%
%   PROB holds grad, the handles apply_H, solve_M and apply_M, and the solver's
%   vectors. It can be solved any number of times.
%
%   Example:
%     d = linspace(-1, 100, 100)';
%     prob = trlib_problem(@(v) d .* v, ones(100, 1));
%
%   See also TRLIB, TRLIB_OPTIONS, TRLIB_SOLVE.

require_arguments(nargin, {'Hess', 'grad'});
grad = real_column(grad, 'grad');
n = numel(grad);

if isa(Hess, 'function_handle')
    prob.apply_H = Hess;
else
    Hess = real_matrix(Hess, 'Hess', n);
    prob.apply_H = @(v) Hess * v;
end

if nargin < 3 || isempty(M)
    prob.solve_M = @(v) v;
    prob.apply_M = @(v) v;
elseif isa(M, 'function_handle')
    prob.solve_M = M;
    prob.apply_M = @(v) invert_by_cg(M, v);
else
    M = real_matrix(M, 'M', n);
    prob.solve_M = matrix_solver(M);
    prob.apply_M = @(v) M * v;
end

prob.grad = grad;
prob.s = zeros(n, 1);
prob.g = grad;
prob.gm = zeros(n, 1);
prob.v = zeros(n, 1);
prob.p = zeros(n, 1);
prob.Hp = zeros(n, 1);
end

function A = real_matrix(A, name, n)
% A scalar stands for that multiple of the identity.
if ~is_real(A) || ~(isscalar(A) || isequal(size(A), [n n]))
    error('trlib:argument', ...
        '%s must be a function handle or a real %d-by-%d matrix, to match grad.', name, n, n);
end
A = double(A);
end

function solve = matrix_solver(M)
% Returns a handle for M\v. M is factorised once, as each iteration solves with it.
if isdiag(M)
    d = full(diag(M));
    solve = @(v) v ./ d;
    return
end
if issparse(M)
    [R, failed, P] = chol(M);
else
    [R, failed] = chol(M);
    P = 1;
end
% chol reads one triangle only. If M is indefinite, the solve reports that in its flag.
if failed || ~isequal(M, M')
    solve = @(v) M \ v;
else
    L = R';
    solve = @(v) P * (R \ (L \ (P' * v)));
end
end

function y = invert_by_cg(solve_M, v)
% Returns M*v, as the solution y of M\y = v.
n = numel(v);
product = @(y) real_column(solve_M(y), 'The result of M (prob.solve_M)', n);
% Rounding delays CG well beyond the n steps that it needs in exact arithmetic.
[y, ~, residual] = pcg(product, v, 1e-14, 10 * n);
if residual > sqrt(eps)
    warning('trlib:apply_M', 'apply_M has a relative residual of %g.', residual);
end
end
