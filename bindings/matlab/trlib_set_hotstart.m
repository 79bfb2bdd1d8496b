function TR = trlib_set_hotstart(TR)
%TRLIB_SET_HOTSTART Prepare to solve the same problem with another radius.
%   TR = TRLIB_SET_HOTSTART(TR) makes the next TRLIB_SOLVE reuse the work of the
%   last. Pass it the PROB and TR that the last solve returned. Assign the result:
%   the argument itself is not changed.
%
%   Example:
%     [x, flag, prob, TR] = trlib(diag([-2 1]), [3; 16], 5);
%     TR = trlib_set_hotstart(TR);
%     [x, flag, prob, TR] = trlib_solve(prob, 2.5, TR);
%
%   See also TRLIB, TRLIB_SOLVE.

require_arguments(nargin, {'TR'});
require_fields(TR, 'TR', 'trlib_options', {'init'});
TR.init = int64(2);
end
