# Builds, tests and installs the library through cargo. See docs/packaging.md.
cmake_minimum_required(VERSION 3.21...3.31)

file(STRINGS Cargo.toml release REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" release "${release}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml)
project(trlib VERSION ${release} LANGUAGES C
    DESCRIPTION "Vector-free GLTR solver for the trust-region subproblem")
# The version of trlib that this library stands in for, and so that of the SONAME.
set(interface_version 0.4)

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
