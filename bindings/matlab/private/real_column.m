function column = real_column(value, name, n)
%REAL_COLUMN Convert a real vector to a full double column, or raise an error that says NAME.
%   If N is given, the vector must have N entries.
if ~is_real(value) || ~isvector(value) || isempty(value)
    error('trlib:argument', '%s must be a real vector.', name);
end
if nargin > 2 && numel(value) ~= n
    error('trlib:argument', '%s must have %d entries, not %d.', name, n, numel(value));
end
column = full(double(value(:)));
end
