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
set(TRLIB_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING
    "Rust target triple; empty for the host")
set(TRLIB_RUSTFLAGS "$ENV{RUSTFLAGS}" CACHE STRING "Further flags for rustc")
set(TRLIB_INSTALL_PKGCONFIGDIR "${CMAKE_INSTALL_DATAROOTDIR}/pkgconfig" CACHE STRING
    "Folder of trlib.pc, absolute or under the prefix")

# Recipes for trlib 0.4 pass these. Reading them keeps CMake from warning that they are unused.
if(PROJECT_IS_TOP_LEVEL)
    get_cmake_property(variables CACHE_VARIABLES)
    list(FILTER variables INCLUDE REGEX "^(TRLIB_(BLAS|BUILD)_|BLA_|BLAS_|LAPACK_)")
    foreach(variable IN LISTS variables)
        message(STATUS "trlib: ${variable}=${${variable}} has no effect")
    endforeach()
endif()
