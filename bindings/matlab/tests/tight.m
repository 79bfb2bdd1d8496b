function TR = tight(itmax, varargin)
% Options for an accurate solve, and then any further pairs of a field and its value.
TR = trlib_options(itmax);
settings = [{'tol_rel_i', 1e-10, 'tol_rel_b', 1e-10, 'earlyterm', int64(0)}, varargin];
for k = 1:2:numel(settings)
    TR.(settings{k}) = settings{k + 1};
end
end
