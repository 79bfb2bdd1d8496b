# The MATLAB functions: built and installed by CMake, moved, and tested under Octave.
source .ci/common.sh
need_debian binutils cmake make octave octave-dev

work=$(mktemp -d)
# This is the build folder of need_installed, so cargo has nothing left to do.
build=$TARGET_DIR/cmake-build
trap 'rm -rf "$work"; cmake "$build" -DTRLIB_BUILD_MEX=OFF >/dev/null' EXIT
need_installed
run_octave() { octave-cli --quiet --norc --no-history --path "$work/moved" "$@"; }

echo "with neither MATLAB nor Octave, CMake stops and says so"
! cmake -S . -B "$work/neither" -DTRLIB_BUILD_MEX=ON -DCMAKE_DISABLE_FIND_PACKAGE_Matlab=ON \
    -DTRLIB_MKOCTFILE=OFF >"$work/log" 2>&1 || fail "CMake went on without MATLAB or Octave"
grep -q 'needs MATLAB or Octave' "$work/log" || fail "$(cat "$work/log")"

echo "a wrong Matlab_ROOT_DIR stops it too, though Octave is there, and again on a second run"
for run in first second; do
    ! cmake -S . -B "$work/wrong" -DTRLIB_BUILD_MEX=ON $([ $run = second ] || echo "-DMatlab_ROOT_DIR=$work") \
        >"$work/log" 2>&1 || fail "CMake went on without MATLAB on the $run run"
    grep -q 'There is no MATLAB' "$work/log" || fail "$(cat "$work/log")"
done

echo "TRLIB_BUILD_MEX adds one folder to the install, which needs no other"
{
    cmake "$build" -DTRLIB_BUILD_MEX=ON -DCMAKE_DISABLE_FIND_PACKAGE_Matlab=ON &&
        CFLAGS="-O2 -std=c99 -Wall -Wextra -Werror" cmake --build "$build" &&
        cmake --install "$build" --prefix "$work/prefix"
} >"$work/log" 2>&1 || fail "$(cat "$work/log")"
mv "$work/prefix/lib/trlib/matlab" "$work/moved"
rmdir "$work/prefix/lib/trlib"
diff -r "$INSTALLED" "$work/prefix"
rm -r "$work/prefix"
diff -r -x tests -x 'mex_trlib.*' bindings/matlab "$work/moved"
lacks libtrlib readelf -d "$work/moved/mex_trlib.mex"
lacks ' trlib_' nm -D "$work/moved/mex_trlib.mex"

run_octave bindings/matlab/tests/run_tests.m

echo "the log goes to stdout"
run_octave --eval "TR = trlib_options(5); TR.verbose = 1;
    trlib_solve(trlib_problem(diag([-2 1]), [3; 16]), 5, TR);" >"$work/log"
grep -q '^mex_trlib: ' "$work/log" || fail "there is no log: $(cat "$work/log")"

echo "the programs of docs/matlab.md print what they say"
sed -n '/^```matlab$/,/^```$/p' docs/matlab.md | grep -v '^```\|^addpath' >"$work/manual.m"
grep -o '% prints .*' "$work/manual.m" | cut -d ' ' -f 3- >"$work/expected"
run_octave "$work/manual.m" | diff "$work/expected" -
