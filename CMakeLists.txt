# Builds, tests and installs the library through cargo. See docs/packaging.md.
cmake_minimum_required(VERSION 3.21...3.31)

# This is the version of the C interface, and so of the SONAME. Cargo.toml numbers the releases.
project(trlib VERSION 0.4 LANGUAGES C
    DESCRIPTION "Vector-free GLTR solver for the trust-region subproblem")

include(GNUInstallDirs)
include(cmake/Options.cmake)
include(cmake/RustToolchain.cmake)
include(cmake/Cargo.cmake)
include(cmake/Libraries.cmake)
include(cmake/Install.cmake)
if(TRLIB_BUILD_PYTHON3)
    include(cmake/Python.cmake)
endif()
if(TRLIB_BUILD_MEX)
    include(cmake/Mex.cmake)
endif()

if(PROJECT_IS_TOP_LEVEL AND BUILD_TESTING)
    enable_testing()
    include(cmake/Tests.cmake)
endif()
