# The C tests on the library that CMake installs, with exact-size, uninitialised workspaces.
source .ci/common.sh
source capi-tests/build.sh
need_debian valgrind
need_ours

programs=$(basename -s .c capi-tests/*.c)
build_programs ours $programs
for program in $programs; do
    echo -n "$program: "
    valgrind --quiet --error-exitcode=1 --leak-check=full "$C_BUILD/ours/$program"
done
