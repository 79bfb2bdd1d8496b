# The CMake build of HEAD: installed and moved, shared and static, and inside another project.
source .ci/common.sh
source tests/packaging/clients.sh

build=$WORK/build shared=$WORK/shared static=$WORK/static
before=$(snapshot "$SOURCE")
quietly cmake -S "$SOURCE" -B "$build" -DCMAKE_INSTALL_PREFIX=/opt/trlib \
    -DCMAKE_BUILD_TYPE=Release -DTRLIB_BLAS_LAPACK_UNDERSCORE_SUFFIX=ON -DTRLIB_BUILD_MEX=OFF \
    -DTRLIB_BUILD_PYTHON2=OFF -DTRLIB_BUILD_PYTHON3=OFF -DTRLIB_MEASURE_SUBTIME=OFF \
    -DTRLIB_TEST_PLOT=OFF
lacks Warning cat "$WORK/log" # about an option of trlib 0.4
install_and_move "$build" "$shared"
prints '100% tests passed' ctest --test-dir "$build" --no-tests=error --output-on-failure
lacks '^skipped: ' cat "$build/Testing/Temporary/LastTest.log"

diff -r -x trlib.f90 "$SOURCE/include" "$shared/include"
diff <(cd "$shared" && find lib share ! -type d ! -name 'trlib-targets*' | LC_ALL=C sort) - <<END
lib/cmake/trlib/trlib-config-version.cmake
lib/cmake/trlib/trlib-config.cmake
lib/libtrlib.so
lib/libtrlib.so.0.4
share/licenses/trlib/LICENSE
share/licenses/trlib/NOTICES
share/pkgconfig/trlib-ext.pc
share/pkgconfig/trlib.pc
END
library=$shared/lib/libtrlib.so.0.4
check_library "$library"
cmake_clients "$WORK/shared-clients" "$shared" -DCMAKE_PREFIX_PATH="$shared"
prints 'timing size 0' "$WORK/shared-clients/own_solve"
pkg_config_clients "$shared/share/pkgconfig" "$shared"

echo "an option that asks for what we lack warns"
for option in TRLIB_{BUILD_PYTHON2,MEASURE_SUBTIME,TEST_PLOT}; do
    prints "$option has no effect: trlib has no" cmake "$build" -D"$option"=ON
    grep -q '^CMake Warning' "$WORK/log" || fail "$option gives no warning"
    quietly cmake "$build" -U"$option"
done

echo "-static-libgcc"
quietly cmake "$build" -DBUILD_TESTING=OFF -DCMAKE_SHARED_LINKER_FLAGS=-static-libgcc
install_and_move "$build" "$WORK/no-libgcc"
lacks libgcc readelf -d "$WORK/no-libgcc/lib/libtrlib.so"
LD_LIBRARY_PATH=$WORK/no-libgcc/lib check_clients "$WORK/shared-clients" "$WORK/no-libgcc"

echo "gold takes the list of exports too"
quietly cmake "$build" -DCMAKE_SHARED_LINKER_FLAGS=-fuse-ld=gold
quietly cmake --build "$build"
diff <(nm -D --defined-only -j "$library") <(nm -D --defined-only -j "$build/libtrlib.so")
quietly cmake "$build" -DCMAKE_SHARED_LINKER_FLAGS=

echo "TRLIB_BUILD_PYTHON3"
need_python numpy scipy
quietly cmake "$build" -DTRLIB_BUILD_PYTHON3=ON -DPYTHON_EXECUTABLE="$VENV/bin/python"
install_and_move "$build" "$WORK/python"
packages=$(echo "$WORK"/python/lib/python3.*/site-packages)
diff -r -x _libtrlib.so "$SOURCE/bindings/python/trlib" "$packages/trlib"
prints 'soname: [_libtrlib.so]' readelf -d "$packages/trlib/_libtrlib.so"
PYTHONPATH=$packages "$VENV/bin/python" "$SOURCE/bindings/python/tests/installed.py" "$packages"

echo "CMAKE_INSTALL_RPATH and GNUInstallDirs"
quietly cmake "$build" -DTRLIB_BUILD_PYTHON3=OFF -DCMAKE_INSTALL_RPATH='$ORIGIN/deps' \
    -DCMAKE_INSTALL_LIBDIR=lib64
install_and_move "$build" "$WORK/rpath"
prints 'path: [$ORIGIN/deps]' readelf -d "$WORK/rpath/lib64/libtrlib.so.0.4"

quietly cmake "$build" -DBUILD_SHARED_LIBS=OFF -DCMAKE_INSTALL_INCLUDEDIR=headers/v0 \
    -DCMAKE_INSTALL_LIBDIR=lib
install_and_move "$build" "$static"
cmake_clients "$WORK/static-clients" static -DCMAKE_PREFIX_PATH="$static"
pkg_config_clients "$static/share/pkgconfig" static
pkg_config_clients "$static/share/pkgconfig" static -static

echo "both libraries define the exports, and no other symbol"
globals() { nm --defined-only --extern-only --format=just-symbols "$@" | grep -v '^$\|:$' | sort; }
cargo_exports=$(globals "$build"/cargo/archive-Release/libtrlib.a 2>/dev/null | grep '^trlib_')
diff <(echo "$cargo_exports") <(globals -D --without-symbol-versions "$library" | grep -v '^TRLIB_')
diff <(echo "$cargo_exports") <(globals "$static/lib/libtrlib.a")

echo "beside another Rust static library"
quietly rustc --edition 2024 --crate-type staticlib -C lto -D warnings \
    "$SOURCE/tests/packaging/neighbour.rs" -o "$WORK/libneighbour.a"
for order in "-ltrlib -lneighbour" "-lneighbour -ltrlib"; do
    quietly cc "$WORK/client/own_solve.c" -I"$static/headers/v0" -L"$static/lib" -L"$WORK" \
        -Wl,-u,neighbour,-init,neighbour $order -lm -o "$WORK/both"
    prints 'neighbour caught a panic: true' "$WORK/both"
    prints 's = (3.000000000, 4.000000000)' "$WORK/both"
done

echo "a toolchain for an unknown system needs the Rust target named"
prints 'set TRLIB_RUST_TARGET' bash -c '! cmake "$@"' - -S "$SOURCE" -B "$WORK/cross" \
    -DCMAKE_SYSTEM_NAME=Generic -DCMAKE_C_FLAGS=-U__linux__

fetched=$WORK/fetch/_deps/trlib-build
cmake_clients "$WORK/fetch" "$fetched" -DCMAKE_BUILD_TYPE=Release \
    -DGIT_URL="file://$SOURCE" -DGIT_TAG="$(git -C "$SOURCE" rev-parse HEAD)"
cmp "$library" "$fetched/libtrlib.so.0.4"
cmake_clients "$WORK/fetch" static -DBUILD_SHARED_LIBS=OFF
cmp "$static/lib/libtrlib.a" "$fetched/libtrlib.a"
echo "other source and build folders gave the same libraries, bit for bit"

diff <(echo "$before") <(snapshot "$SOURCE") || fail "the build wrote into the source folder"
