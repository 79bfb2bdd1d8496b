# What a recipe can set. The standard switches enter the cache only at top level, where they
# cannot change the defaults of a parent project.
if(PROJECT_IS_TOP_LEVEL)
    option(BUILD_SHARED_LIBS "Build a shared library rather than a static one" ON)
    option(BUILD_TESTING "Build the tests" ON)
elseif(NOT DEFINED BUILD_SHARED_LIBS)
    set(BUILD_SHARED_LIBS ON)
endif()

option(TRLIB_MEASURE_TIME "Add up the time of each call in its timing argument" OFF)
option(TRLIB_WITH_STATIC "Build the static library beside the shared one" OFF)
option(TRLIB_BUILD_PYTHON3 "Install the Python package" OFF)
option(TRLIB_BUILD_MEX "Install the functions for MATLAB, or else for Octave" OFF)
set(TRLIB_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING
    "Rust target triple; empty to follow the C compiler")
set(TRLIB_CRATES "" CACHE PATH "Folder of unpacked crates to build from, offline")
set(TRLIB_RUSTFLAGS "$ENV{RUSTFLAGS}" CACHE STRING "Further flags for rustc")
set(TRLIB_INSTALL_PKGCONFIGDIR "" CACHE STRING
    "Folder of trlib.pc, absolute or under the prefix; empty for LIBDIR/pkgconfig under /usr, else share/pkgconfig")
set(TRLIB_INSTALL_PYTHONDIR "" CACHE STRING
    "Folder of Python packages, absolute or under the prefix; empty to ask Python")
set(TRLIB_INSTALL_MATLABDIR "" CACHE STRING
    "Folder of the MATLAB functions, absolute or under the prefix; empty for LIBDIR/trlib/matlab")

# Recipes for trlib 0.4 pass these. Reading them keeps CMake from warning that they are unused.
function(trlib_answer_old_options)
    set(lacks_TRLIB_BUILD_PYTHON2 "binding for Python 2")
    set(lacks_TRLIB_MEASURE_SUBTIME "timing of the parts of a call")
    set(lacks_TRLIB_TEST_PLOT "plots in its tests")
    get_cmake_property(variables VARIABLES)
    list(REMOVE_DUPLICATES variables)
    list(FILTER variables INCLUDE REGEX "^(TRLIB_(BLAS|BUILD|MEASURE|TEST)_|BLA_|BLAS_|LAPACK_)")
    list(REMOVE_ITEM variables TRLIB_BUILD_MEX TRLIB_BUILD_PYTHON3 TRLIB_MEASURE_TIME)
    foreach(name IN LISTS variables)
        if(${name} AND DEFINED lacks_${name})
            message(WARNING "${name} has no effect: trlib has no ${lacks_${name}}.")
        elseif(PROJECT_IS_TOP_LEVEL AND ${name} AND name MATCHES "^TRLIB_BUILD_")
            message(WARNING "${name} has no effect: trlib has no such part.")
        elseif(PROJECT_IS_TOP_LEVEL)
            message(STATUS "trlib: ${name}=${${name}} has no effect")
        endif()
    endforeach()
endfunction()
trlib_answer_old_options()
