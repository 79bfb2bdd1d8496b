# The C tests, and the C and Fortran examples, pass with floating-point traps on.
source .ci/common.sh
source capi-tests/build.sh
need_debian gfortran
need_ours

out=$C_BUILD/traps
mkdir -p "$out"
cc -shared -fPIC -Wall -Wextra -Werror .ci/checks/enable_traps.c -lm -o "$out/enable_traps.so"
trapping() { LD_PRELOAD=$out/enable_traps.so OMP_NUM_THREADS=2 "$@"; }

echo 'int main(void) { volatile double zero = 0; return 1 / zero < 0; }' | cc -x c - -o "$out/divide"
"$out/divide"
! (trapping "$out/divide") 2>/dev/null || fail "the traps are not on"

programs=$(basename -s .c capi-tests/*.c)
build_programs ours $programs
for program in $programs; do
    echo -n "$program: "
    trapping "$C_BUILD/ours/$program"
done

link=(-O2 -fopenmp -L"$OURS_DIR" -Wl,-rpath,"$OURS_DIR" -ltrlib -lm -o "$out/example")
for example in examples/c/*.c examples/openmp/*.c; do
    cc -I"$INSTALLED/include" "$example" "${link[@]}"
    trapping "$out/example" >/dev/null
    echo "$example passes"
done

fortran=(gfortran -ffpe-trap=invalid,zero,overflow -J "$out")
"${fortran[@]}" -c "$INSTALLED/include/trlib/trlib.f90" -o "$out/trlib.o"
"${fortran[@]}" -c examples/fortran/problem.f90 -o "$out/problem.o"
for example in $(grep -l '^program' examples/{fortran,openmp}/*.f90 tests/fortran/*.f90); do
    "${fortran[@]}" "$example" "$out"/{trlib,problem}.o "${link[@]}"
    OMP_NUM_THREADS=2 "$out/example" >/dev/null
    echo "$example passes"
done
