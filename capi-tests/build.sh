# Builds the C programs outside cargo. Source it after .ci/common.sh.

C_BUILD=$TARGET_DIR/capi-tests
PARITY_PROGRAMS=(parity_krylov parity_tridiagonal parity_log)

# Sets OURS_DIR, the folder of the library that CMake installs.
need_ours() {
    need_installed
    OURS_DIR=$INSTALLED/lib
}

# build_programs ours|original NAME...
# Compiles against that library's headers and links to it, into $C_BUILD/ours or /original.
# LD_LIBRARY_PATH can still put the other library under a program.
build_programs() {
    local out=$C_BUILD/$1 folder source name flags
    flags=(-std=c99 -O1 -g -pthread -ffp-contract=off -Wall -Wextra -Werror -Icapi-tests/support)
    if [ "$1" = ours ]; then
        folder=$OURS_DIR flags+=(-I"$INSTALLED/include")
    else
        folder=$ORIGINAL_DIR flags+=(-Icapi-tests/original -I"$ORIGINAL_DIR/include")
    fi
    mkdir -p "$out"
    for source in capi-tests/support/*.c; do
        "${CC:-cc}" "${flags[@]}" -c "$source" -o "$out/$(basename "$source" .c).o"
    done
    for name in "${@:2}"; do
        "${CC:-cc}" "${flags[@]}" "capi-tests/$name.c" "$out"/*.o "$folder/libtrlib.so.0.4" -lm \
            -Wl,-z,now,--enable-new-dtags,-rpath,"$folder" -o "$out/$name"
    done
}
