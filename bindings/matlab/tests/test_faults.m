% Each fault of trlib 0.4's functions. Classes and missing fields are in test_arguments.m.

%!shared H, g
%! H = diag(linspace(-1, 100, 100));
%! g = ones(100, 1);

%!test # OBJVAL is answered. It comes when H is stiff and singular but for rounding.
%! asked = 0;
%! for stiffness = 10 .^ (4:9)
%!   for n = [3 5 8]
%!     A = diag([-1e-10 * stiffness, linspace(0.1, 1, n - 1) * stiffness]);
%!     b = stiffness * ones(n, 1);
%!     [x, flag, ~, TR] = trlib_solve(trlib_problem(A, b), 20, tight(50));
%!     objective = x' * A * x / 2 + b' * x;
%!     assert(flag >= 0);
%!     assert(TR.fwork(9), objective, -1e-6);
%!     assert(norm(x), 20, -1e-6);
%!     asked += abs(TR.g_dot_g - objective) < 1e-12 * abs(objective);
%!   end
%! end
%! assert(asked > 0);

%!test # NEW_KRYLOV and CONV_HARD solve the hard case, in each kind of norm
%! d = [2; 3; 1; 5; 4];
%! A = diag([-20 1 2 3 7]);
%! b = [0; 1; 1; 0; 0];
%! for M = {{[], eye(5)}, {diag(d), diag(d)}, {@(v) v ./ d, diag(d)}}
%!   prob = trlib_problem(A, b, M{1}{1});
%!   [x, flag, ~, TR] = trlib_solve(prob, 3, tight(20, 'ctl_invariant', 2));
%!   assert(flag, int64(2));
%!   assert_minimiser(x, TR, A, b, 3, M{1}{2});
%! end

%!test # a used prob is solved afresh
%! [~, ~, prob, TR] = trlib_solve(trlib_problem(H, g), 1, tight(100));
%! expected = trlib_solve(trlib_problem(H, g), 0.5, tight(100));
%! assert(trlib_solve(prob, 0.5, tight(100)), expected);
%! trlib_set_hotstart(TR); % The old manual drops the result like this.
%! [x, ~, ~, TR] = trlib_solve(prob, 0.5, TR);
%! assert(x, expected);
%! assert_minimiser(x, TR, H, g, 0.5);

%!test # the caller's structs stay as they were
%! % A copy would share its data with the struct, and change with it. Text does not.
%! as_text = @(s) structfun(@(field) sprintf('%.17g ', field), s, 'UniformOutput', false);
%! numbers = @(prob) as_text(rmfield(prob, {'apply_H', 'solve_M', 'apply_M'}));
%! prob = trlib_problem(H, g);
%! TR = tight(100);
%! for radius = [0.1 1]
%!   before = {numbers(prob), as_text(TR)};
%!   [~, ~, solved, used] = trlib_solve(prob, radius, TR);
%!   mex_trlib('s', TR);
%!   assert({numbers(prob), as_text(TR)}, before);
%!   prob = solved;
%!   TR = trlib_set_hotstart(used);
%!   assert(used.init, int64(1));
%! end

%!test # one TR serves a second problem
%! TR = tight(100);
%! trlib_solve(trlib_problem(H, g), 1, TR);
%! assert(trlib_solve(trlib_problem(diag([-2 1]), [3; 16]), 5, TR), [-3; -4], 1e-13);

%!test # n = 100,000 runs with the defaults
%! n = 1e5;
%! d = linspace(-1, 100, n)';
%! b = ones(n, 1);
%! [x, flag, prob, TR] = trlib(spdiags(d, 0, n, n), b, 1);
%! assert({flag, TR.itmax}, {int64(0), int64(n)});
%! assert(columns(prob.Q) < 100);
%! assert(norm(x), 1, -1e-10);
%! assert(TR.fwork(9), x' * (d .* x / 2 + b), -1e-10);
%! assert(norm((d + TR.fwork(8)) .* x + b) <= 0.5 * norm(b));

%!test # both bases grow
%! n = 1e5;
%! d = linspace(-1, 100, n)';
%! b = ones(n, 1);
%! [~, ~, prob, TR] = trlib_solve(trlib_problem(@(v) d .* v, b), 1, tight(n, 'ctl_invariant', 1));
%! first_width = columns(prob.Q);
%! [x, flag, prob, TR] = trlib_solve(prob, 20, trlib_set_hotstart(TR));
%! assert(flag, int64(0));
%! assert(columns(prob.Q) > first_width && columns(prob.Q) <= 2 * (TR.iter + 1));
%! assert(isequal(prob.MQ, prob.Q));
%! lambda = fzero(@(lambda) norm(b ./ (d + lambda)) - 20, [1.001 100]);
%! assert(norm(x + b ./ (d + lambda)) < 1e-7);

%!test # apply_M applies M, for a matrix and for a handle
%! M = full(gallery('tridiag', 100));
%! v = cos(1:100)';
%! prob = trlib_problem(H, g, M);
%! assert(prob.apply_M(v), M * v);
%! prob = trlib_problem(H, g, @(v) M \ v);
%! assert(evalc('y = prob.apply_M(v);'), '');
%! assert(y, M * v, 1e-9);

%!test # a row as grad
%! assert(trlib(H, g', 1), trlib(H, g, 1));

%!test # g = 0 gives 0, or with a second space the leftmost eigenvector
%! [x, flag] = trlib(H, 0 * g, 1);
%! assert({x, flag}, {0 * g, int64(5)});
%! prob = trlib_problem(diag([3 -2 1]), zeros(3, 1));
%! [x, flag] = trlib_solve(prob, 2, tight(10, 'ctl_invariant', 2));
%! assert(flag >= 0);
%! assert(abs(x), [0; 2; 0], 1e-7);

%!test # integers come back as int64, whatever the platform's long is
%! [~, flag, ~, TR] = trlib(H, g, 1, [], int32(100));
%! for value = {flag, TR.itmax, TR.iter, TR.action, TR.ityp, TR.h_pointer, TR.iwork}
%!   assert(class(value{1}), 'int64');
%! end
