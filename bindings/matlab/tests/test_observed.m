% What trlib 0.4's functions gave under Octave 7.3, to the eight digits that were recorded.

%!shared H, g, d
%! H = diag(linspace(-1, 100, 100));
%! g = ones(100, 1);
%! d = linspace(1, 2, 100)';

%!function observed(x, flag, TR, row)
%!  assert(flag, int64(row(1)));
%!  assert(TR.iter, int64(row(2)));
%!  assert([norm(x), TR.fwork(9), TR.fwork(8)], row(3:5), -5e-8);
%!  assert(TR.init, int64(1));
%!  assert(TR.krylov_min_retval, flag);
%!endfunction

%!test
%! [x, flag, ~, TR] = trlib(H, g, 0.1);
%! observed(x, flag, TR, [0 0 0.1 -0.7525 50.5]);
%! assert(TR.itmax, int64(100));

%!test
%! for Hess = {H, full(H), sparse(H), @(v) H * v}
%!   [x, flag, ~, TR] = trlib(Hess{1}, g, 1);
%!   observed(x, flag, TR, [1 1 0.36385374 -1.5634937 0]);
%! end

%!test
%! [x, flag, prob, TR] = trlib_solve(trlib_problem(H, g), 1, tight(100));
%! observed(x, flag, TR, [0 59 1 -3.5054515 2.4027199]);
%! TR = trlib_set_hotstart(TR);
%! assert(TR.init, int64(2));
%! prob.apply_H = @(v) error('this hotstart needs no product');
%! [x, flag, ~, TR] = trlib_solve(prob, 0.5, TR);
%! observed(x, flag, TR, [0 59 0.5 -2.2927129 5.2681079]);

%!test
%! for M = {diag(d), full(diag(d)), sparse(diag(d)), @(v) v ./ d}
%!   [x, flag, ~, TR] = trlib_solve(trlib_problem(H, g, M{1}), 1, tight(100));
%!   observed(x, flag, TR, [0 43 0.98469771 -3.4680246 2.4191327]);
%! end

%!test
%! [x, flag, ~, TR] = trlib_solve(trlib_problem(diag([-2 1]), [3; 16]), 5, tight(100));
%! observed(x, flag, TR, [5 1 5 -74 3]);
%! assert(x, [-3; -4], 1e-13);

%!test # the fields of TR, with their classes and defaults
%! TR = trlib_options(5);
%! integers = struct('init', 1, 'equality', 0, 'itmax', 5, 'itmax_lanczos', 100, ...
%!   'ctl_invariant', 0, 'convexify', 1, 'earlyterm', 1, 'refine', 1, 'verbose', 0, 'action', 0, ...
%!   'iter', 0, 'ityp', 0, 'krylov_min_retval', 0, 'h_pointer', 40);
%! reals = struct('radius', 1, 'tol_rel_i', -2, 'tol_abs_i', 0, 'tol_rel_b', -3, 'tol_abs_b', 0, ...
%!   'zero', eps, 'obj_lo', -1e20, 'g_dot_g', 0, 'v_dot_g', 0, 'p_dot_Hp', 0);
%! for [value, name] = integers
%!   assert(TR.(name), int64(value));
%! end
%! for [value, name] = reals
%!   assert(TR.(name), value);
%! end
%! assert({class(TR.flt), numel(TR.flt)}, {'double', 3});
%! assert({class(TR.iwork), size(TR.iwork)}, {'int64', [22 1]});
%! assert({class(TR.fwork), size(TR.fwork)}, {'double', [138 1]});

%!test # the fields of prob
%! prob = trlib_problem(H, g);
%! assert({prob.apply_H(d), prob.solve_M(d), prob.apply_M(d), prob.grad}, {H * d, d, d, g});
%! for name = {'s', 'g', 'gm', 'v', 'p', 'Hp'}
%!   assert(size(prob.(name{1})), [100 1]);
%! end
%! [x, ~, prob, TR] = trlib_solve(prob, 1, tight(100));
%! assert(size(prob.Q), [100 101]);
%! assert(prob.s, x);
%! assert(prob.Q(:, 1:60) * TR.fwork(TR.h_pointer:TR.h_pointer + 59), x, 1e-14);

%!test # a negative flag raises nothing
%! [x, flag, ~, TR] = trlib(H, g, 1, [], 1);
%! assert({flag, TR.iter}, {int64(-1), int64(0)});
%! assert(x, -g * (g' * g) / (g' * H * g), 1e-14);

%!test # the internal function, one call at a time
%! assert(mex_trlib('t'), 8);
%! TR = mex_trlib('s', mex_trlib('i', 5));
%! assert([TR.krylov_min_retval, TR.action, TR.init], int64([10 1 0]));
%! [TR.g_dot_g, TR.v_dot_g, TR.p_dot_Hp] = deal(1, 1, 4);
%! TR = mex_trlib('s', TR);
%! assert({TR.action, TR.flt(1)}, {int64(3), 0.25});
