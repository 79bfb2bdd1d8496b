% Solves beyond the recorded ones, against the optimality conditions.

%!shared H, g, M
%! n = 30;
%! H = full(gallery('tridiag', n)) + diag(linspace(-2, 20, n));
%! g = cos(1:n)';
%! M = full(gallery('tridiag', n, -1, 4, -1));

%!function y = fails_at(calls, last, y)
%!  calls('count') += 1;
%!  if calls('count') == last
%!    error('mine:failed', 'call %d is 100%% wrong', last);
%!  end
%!endfunction

%!test # each form of M, and hotstarts that shrink and grow
%! for form = {M, sparse(M), @(v) M \ v}
%!   prob = trlib_problem(H, g, form{1});
%!   TR = tight(100);
%!   for radius = [0.1 0.01 1 10]
%!     [x, flag, prob, TR] = trlib_solve(prob, radius, TR);
%!     assert(flag >= 0);
%!     assert_minimiser(x, TR, H, g, radius, M);
%!     TR = trlib_set_hotstart(TR);
%!   end
%! end

%!test # an interior solution
%! [x, flag] = trlib_solve(trlib_problem(M, g), Inf, tight(100, 'zero', 0));
%! assert(flag, int64(1));
%! assert(x, -M \ g, 1e-9);

%!test # Lanczos takes over at once, as the first curvature is zero
%! A = diag([-10:-1, 1:10]);
%! b = ones(20, 1);
%! % With powers of two the curvature is exact, in whatever order the BLAS adds.
%! m = 2 .^ mod([1:10, 10:-1:1], 3)';
%! [x, ~, ~, TR] = trlib_solve(trlib_problem(A, b, @(v) v ./ m), 2, tight(100));
%! assert(TR.iwork(9), int64(0));
%! assert_minimiser(x, TR, A, b, 2, diag(m));

%!test # the warning comes after 100 Lanczos steps, and no sooner
%! warning('error', 'trlib:warn_reorth', 'local');
%! prob = trlib_problem(diag([-300:-1, 1:300]), ones(600, 1));
%! [~, flag] = trlib_solve(prob, 1e3, tight(600, 'tol_rel_b', 0));
%! assert(flag, int64(-1));
%! fail("trlib_solve(prob, 1e3, tight(600, 'tol_rel_b', 0, 'itmax_lanczos', 101))", '101 Lanczos');

%!test # CONV_HARD measures with M. Without it the residual is large, and a second space opens.
%! d = [2; 3; 7; 5];
%! for form = {diag(d), @(v) v ./ d}
%!   prob = trlib_problem(diag([-20 1 2 3]), [0; 1; 1; 0], form{1});
%!   [~, flag, ~, TR] = trlib_solve(prob, 0.1, tight(10, 'ctl_invariant', 1));
%!   assert({flag, TR.iter}, {int64(2), int64(1)});
%!   assert(TR.fwork(8) > 1 && TR.v_dot_g < 1e-24);
%!   % The same when only a hotstart asks for it.
%!   [~, ~, prob, TR] = trlib_solve(prob, 1e-12, tight(10));
%!   assert(TR.iter, int64(0));
%!   TR.ctl_invariant = 1;
%!   [~, flag, ~, TR] = trlib_solve(prob, 0.1, trlib_set_hotstart(TR));
%!   assert({flag, TR.iter}, {int64(2), int64(1)});
%!   assert(TR.fwork(8) > 1 && TR.v_dot_g < 1e-24);
%! end

%!test # the re-entry for a shifted system returns its step
%! [~, ~, prob, TR] = trlib_solve(trlib_problem(H, g), 1, tight(100));
%! TR.init = 5;
%! assert(trlib_solve(prob, 7, TR), -(H + 7 * eye(30)) \ g, 1e-8);

%!test # a second space is the same on every run, and leaves the random generators alone
%! prob = trlib_problem(diag([3 -2 1]), zeros(3, 1));
%! before = {rand('state'), randn('state')};
%! x = trlib_solve(prob, 2, tight(10, 'ctl_invariant', 2));
%! assert({rand('state'), randn('state')}, before);
%! assert(trlib_solve(prob, 2, tight(10, 'ctl_invariant', 2)), x);

%!test # an error in a handle reaches the caller as it was raised, and harms nothing
%! expected = trlib_solve(trlib_problem(H, g, M), 1, tight(100));
%! for last = [1 2 5]
%!   calls = containers.Map('count', 0);
%!   for prob = {trlib_problem(@(v) fails_at(calls, last, H * v), g, M), ...
%!               trlib_problem(H, g, @(v) fails_at(calls, last, M \ v))}
%!     calls('count') = 0;
%!     TR = tight(100);
%!     problem = struct('identifier', 'none', 'message', '');
%!     try
%!       trlib_solve(prob{1}, 1, TR);
%!     catch problem
%!     end
%!     assert(problem.identifier, 'mine:failed');
%!     assert(problem.message, sprintf('call %d is 100%% wrong', last));
%!     assert(trlib_solve(prob{1}, 1, TR), expected, 1e-9);
%!   end
%! end

%!test # a handle may itself solve a subproblem
%! solve_M = @(v) trlib_solve(trlib_problem(diag([1 2 4]), -v), Inf, tight(10, 'zero', 0));
%! A = diag([-1 2 3]);
%! [x, ~, ~, TR] = trlib_solve(trlib_problem(A, [1; 1; 1], solve_M), 1, tight(10));
%! assert_minimiser(x, TR, A, [1; 1; 1], 1, diag([1 2 4]));
