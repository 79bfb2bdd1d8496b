% The help text, and the language of the installed files.

%!test # each function has help, with an example that runs
%! for name = {'trlib', 'trlib_options', 'trlib_problem', 'trlib_solve', 'trlib_set_hotstart'}
%!   text = get_help_text(name{1});
%!   assert(strncmp(text, [upper(name{1}) ' '], numel(name{1}) + 1));
%!   example = regexp(text, 'Example:(.*)See also', 'tokens', 'once'){1};
%!   assert(any(strfind(example, [name{1} '('])));
%!   evalc(example);
%! end

%!test # no syntax that only Octave has, as far as its parser and a search can tell
%! folder = fileparts(which('trlib'));
%! files = [glob(fullfile(folder, '*.m')); glob(fullfile(folder, 'private', '*.m'))];
%! assert(numel(files) > 5);
%! for file = files'
%!   code = regexprep(fileread(file{1}), '(^|\n) *%[^\n]*', '');
%!   assert(regexp(code, '[#"]|\<end[a-z_]+|\<(printf|rows|columns)\(', 'match'), cell(1, 0));
%! end
%! warning('error', 'Octave:language-extension', 'local');
%! for k = 1:numel(files)
%!   __parse_file__(files{k});
%! end
