function require_arguments(given, names)
%REQUIRE_ARGUMENTS Raise an error that names the first of NAMES beyond the GIVEN arguments.
if given < numel(names)
    error('trlib:argument', '%s is required.', names{given + 1});
end
end
