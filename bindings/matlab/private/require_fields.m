function require_fields(value, name, maker, fields)
%REQUIRE_FIELDS Raise an error unless VALUE, called NAME and made by MAKER, has FIELDS.
if ~isstruct(value) || ~isscalar(value)
    error('trlib:argument', '%s must be a struct from %s.', name, maker);
end
missing = fields(~isfield(value, fields));
if ~isempty(missing)
    error('trlib:argument', '%s.%s is missing.', name, missing{1});
end
end
