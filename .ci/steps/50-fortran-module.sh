# The Fortran module is standard Fortran 2008, and declares what the headers do.
source .ci/common.sh
need_debian gfortran

mkdir -p "$TARGET_DIR/fortran"
gfortran -std=f2008 -pedantic -Wall -Wextra -Werror -fsyntax-only -J "$TARGET_DIR/fortran" \
    bindings/fortran/trlib.f90
python3 tests/packaging/check_fortran.py include bindings/fortran/trlib.f90
