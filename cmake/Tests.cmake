# Runs the programs of capi-tests/ on the library that will be installed.
file(GLOB support CONFIGURE_DEPENDS capi-tests/support/*.c)
add_library(trlib_test_support STATIC ${support})
target_include_directories(trlib_test_support PUBLIC capi-tests/support)
target_link_libraries(trlib_test_support PUBLIC trlib::trlib)
if(NOT MSVC)
    # The references hold for one rounding of the caller's arithmetic.
    target_compile_options(trlib_test_support PUBLIC -ffp-contract=off)
    target_link_libraries(trlib_test_support PUBLIC m)
endif()

file(GLOB programs CONFIGURE_DEPENDS capi-tests/*.c)
foreach(source IN LISTS programs)
    cmake_path(GET source STEM name)
    add_executable(${name} "${source}")
    target_link_libraries(${name} PRIVATE trlib_test_support)
    add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endforeach()
