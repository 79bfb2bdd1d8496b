% Any argument is accepted, or refused by name.

%!shared H, g, x, prob, TR, classes, junk
%! H = [2 1; 1 3];
%! g = [3; 16];
%! prob = trlib_problem(H, g);
%! TR = tight(10);
%! x = trlib_solve(prob, 2, TR);
%! classes = {'single', 'int8', 'int16', 'int32', 'int64', 'uint8', 'uint16', 'uint32', 'uint64'};
%! junk = {'a', {1}, struct('a', 1), 1i, ones(3, 3), ones(2, 1, 2)};

%!test # every numeric class
%! expected = trlib(H, g, 2, [2 1; 1 2], 10);
%! for name = classes
%!   as = @(value) cast(value, name{1});
%!   assert(trlib(as(H), as(g), as(2), as([2 1; 1 2]), as(10)), expected);
%! end
%! assert(trlib(sparse(H), sparse(g), sparse(2), sparse([2 1; 1 2]), 10), expected, 1e-14);
%! assert(trlib(logical(eye(2)), [true false], true), [-1; 0], 1e-15);

%!test # every class in the fields of TR
%! [~, ~, ~, expected] = trlib_solve(prob, 9, tight(10, 'equality', int64(1), 'tol_abs_b', 1));
%! assert(expected.fwork(8) < 0);
%! for name = [classes, {'double', 'logical'}]
%!   one = cast(1, name{1});
%!   options = tight(10, 'equality', one, 'tol_abs_b', one, 'init', one);
%!   [~, ~, ~, used] = trlib_solve(prob, 9, options);
%!   assert(used.fwork, expected.fwork);
%! end

%!test # a scalar stands for a multiple of the identity
%! assert(trlib(2, [3; 4], 1, 25), [-3; -4] / 25, 1e-15);
%! assert(trlib(-1, 2, 3), -3, 1e-15);

%!test # a handle may return a row, or another class
%! assert(trlib_solve(trlib_problem(@(v) (H * v)', g, @(v) sparse(v')), 2, TR), x);
%! assert(trlib_solve(trlib_problem(@(v) single(H * v), g), 2, TR), x, 1e-5);

%!test # itmax may be changed between solves, and the caller's own fields are kept
%! options = tight(1, 'itmax', 5, 'itmax_lanczos', Inf, 'mine', {@sin});
%! [y, ~, ~, used] = trlib_solve(prob, 2, options);
%! assert(y, x, 1e-14);
%! assert({used.h_pointer, used.mine{1}(0)}, {int64(40), 0});

%!test
%! for bad = junk
%!   refused('Hess', @() trlib(bad{1}, g, 1));
%!   refused('grad', @() trlib(H, bad{1}, 1));
%!   refused('radius', @() trlib(H, g, bad{1}));
%!   refused('M', @() trlib(H, g, 1, bad{1}));
%!   refused('itmax', @() trlib(H, g, 1, [], bad{1}));
%!   refused('Hess', @() trlib(@(v) bad{1}, g, 1));
%!   refused('M', @() trlib(H, g, 1, @(v) bad{1}));
%!   refused('prob', @() trlib_solve(bad{1}, 1, TR));
%!   refused('TR', @() trlib_solve(prob, 1, bad{1}));
%!   refused('TR', @() trlib_set_hotstart(bad{1}));
%!   refused('TR', @() mex_trlib('s', bad{1}));
%!   refused('perform', @() mex_trlib('s', TR, bad{1}));
%!   refused('perform', @() mex_trlib('s', TR, @(varargin) bad{1}));
%!   refused('arguments', @() mex_trlib(bad{1}));
%! end
%! for bad = {0, -1, 1.5, NaN, Inf, 1e18, [], @sin}
%!   refused('itmax', @() trlib_options(bad{1}));
%! end
%! refused('grad', @() trlib(H, [], 1));
%! refused('radius', @() trlib(H, g, []));
%! refused('Hess', @() trlib(@(v) [v; 1], g, 1));
%! refused('TR', @() trlib_solve(prob, 1, [TR TR]));
%! refused('TR.verbose', @() trlib_solve(prob, 1, tight(10, 'verbose', 0.5)));

%!test # missing arguments
%! refused('radius', @() trlib(H, g));
%! refused('itmax', @() trlib_options());
%! refused('grad', @() trlib_problem(H));
%! refused('TR', @() trlib_solve(prob, 1));
%! refused('TR', @() trlib_set_hotstart());
%! refused('arguments', @() mex_trlib());
%! refused('arguments', @() mex_trlib('s'));

%!test # each field of TR, missing or spoilt. trlib_solve sets radius, and never reads flt.
%! [~, ~, solved, used] = trlib_solve(prob, 2, TR);
%! hot = trlib_set_hotstart(used);
%! for name = setdiff(fieldnames(TR)', {'radius', 'flt'})
%!   field = ['TR.' name{1}];
%!   refused(field, @() trlib_solve(prob, 1, rmfield(TR, name{1})));
%!   for bad = [junk, {[], @sin, sparse(1, 1)}]
%!     refused('TR', @() trlib_solve(solved, 1, setfield(hot, name{1}, bad{1})));
%!     refused(field, @() mex_trlib('s', setfield(hot, name{1}, bad{1})));
%!   end
%! end
%! refused('TR.flt', @() trlib_solve(prob, 1, rmfield(TR, 'flt')));
%! refused('TR.iwork', @() trlib_solve(solved, 1, setfield(hot, 'iwork', double(hot.iwork))));
%! refused('TR.fwork', @() trlib_solve(solved, 1, setfield(hot, 'fwork', single(hot.fwork))));
%! refused('TR.itmax', @() trlib_solve(solved, 1, setfield(hot, 'itmax', 1000)));

%!test # each field of prob, missing or spoilt
%! [~, ~, solved, used] = trlib_solve(prob, 2, TR);
%! hot = trlib_set_hotstart(used);
%! for name = setdiff(fieldnames(solved)', {'p_dot_Hp'})
%!   field = ['prob.' name{1}];
%!   refused(field, @() trlib_solve(rmfield(solved, name{1}), 1, hot));
%!   for bad = junk
%!     refused(field, @() trlib_solve(setfield(solved, name{1}, bad{1}), 1, hot));
%!   end
%! end

%!test # a damaged iwork gives a flag or a step, whichever word is hit
%! [~, ~, solved, used] = trlib_solve(prob, 2, TR);
%! for k = 1:numel(used.iwork)
%!   for word = [-1e9 1e9]
%!     hot = trlib_set_hotstart(used);
%!     hot.iwork(k) = word;
%!     assert(all(isfinite(trlib_solve(solved, 1, hot))));
%!   end
%! end

%!test # a hotstart needs the prob and TR of one solve
%! [~, ~, solved, used] = trlib_solve(prob, 2, TR);
%! [~, ~, other] = trlib_solve(trlib_problem(2 * H, g), 2, TR);
%! refused('hotstart', @() trlib_solve(prob, 1, trlib_set_hotstart(used)));
%! refused('hotstart', @() trlib_solve(solved, 1, trlib_set_hotstart(TR)));
%! refused('hotstart', @() trlib_solve(other, 1, trlib_set_hotstart(used)));
%! % A hotstart that does not iterate leaves the pair matched, so its prob may be dropped.
%! for radius = [1 0.5]
%!   [y, ~, ~, used] = trlib_solve(solved, radius, trlib_set_hotstart(used));
%!   assert_minimiser(y, used, H, g, radius);
%! end

%!test # bad values give the library's flag, and a finite step
%! cases = {-5, {H, g, NaN}; -5, {H, [1; NaN], 1}; -5, {H, [1; Inf], 1}; -5, {H * NaN, g, 1};
%!          -7, {H, g, -1}; -8, {H, g, 1, -H}; -8, {H, g, 1, @(v) -v}};
%! for k = 1:rows(cases)
%!   [y, flag] = trlib(cases{k, 2}{:});
%!   assert({y, flag}, {[0; 0], int64(cases{k, 1})});
%! end
