# The shared libraries of CMake and of cargo, and the headers, present what trlib 0.4's do.
source .ci/common.sh
need_debian binutils g++
need_original
need_installed

dynamic() { readelf -d "$1" | sed -n "s/.*($2).*\[\(.*\)\]/\1/p"; }
exports() { nm -D --defined-only --format=just-symbols "$1" | grep -v '^TRLIB_' | sort; }

[ "$(exports "$TRLIB_ORIGINAL" | wc -l)" = 18 ] || fail "the original does not have 18 exports"
for library in "$INSTALLED/lib/libtrlib.so" "$TARGET_DIR/release/libtrlib.so"; do
    [ "$(dynamic "$library" SONAME)" = libtrlib.so.0.4 ] || fail "$library has another SONAME"
    for needed in $(dynamic "$library" NEEDED); do
        [[ $needed =~ ^(libc|libm|libgcc_s|libdl|libpthread|librt|ld-linux.*)\.so ]] ||
            fail "$library needs $needed, which is not part of the C runtime"
    done
    # Additions are named trlib_ext_*. A versioned symbol would show as name@version, and differ.
    diff <(exports "$TRLIB_ORIGINAL") <(exports "$library" | grep -v '^trlib_ext_') ||
        fail "the exports of $library differ from the original's"
done
lacks '^trlib_ext_[a-z_]*$' exports "$INSTALLED/lib/libtrlib.so" # each has a symbol version

# A program that is built here runs on the original if it calls no trlib_ext_ function. Otherwise
# it requires a version, from which a package manager learns that it cannot.
program=$TARGET_DIR/abi-client
cc examples/c/resolve.c -I"$INSTALLED/include" "$INSTALLED/lib/libtrlib.so" -lm -o "$program"
lacks TRLIB_ readelf -V "$program"
LD_LIBRARY_PATH=$ORIGINAL_DIR "$program" | grep 'objective -356.43'
cc examples/c/one_call.c -I"$INSTALLED/include" "$INSTALLED/lib/libtrlib.so" -o "$program"
readelf -V "$program" | grep 'Name: TRLIB_0.4.1'

for header in include/*.h include/trlib/*.h; do
    echo "#include \"$header\"" |
        g++ -x c++ -std=c++11 -pedantic -Wall -Wextra -Werror -Iinclude -fsyntax-only -
done
# C++ sees unmangled names.
echo '#include <trlib.h>
int main() { return trlib_tri_factor_memory_size(1) != 6; }' |
    g++ -x c++ - -x none -I"$INSTALLED/include" "$INSTALLED/lib/libtrlib.so" \
        -o "$TARGET_DIR/links-from-cxx"

"$VENV/bin/python" .ci/checks/same_declarations.py "$ORIGINAL_DIR/include"
