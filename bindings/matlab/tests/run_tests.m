% Runs every test_*.m of this folder under Octave, on the trlib functions that are on the path.
folder = fileparts(mfilename('fullpath'));
addpath(folder);
passed = 0;
failed = 0;
for file = glob(fullfile(folder, 'test_*.m'))'
    [good, all_tests] = test(file{1}, 'quiet', stdout);
    passed = passed + good;
    failed = failed + all_tests - good + (all_tests == 0);
end
printf('%d passed, %d failed\n', passed, failed);
exit(failed > 0 || passed == 0);
