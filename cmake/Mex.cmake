# Builds and installs the MATLAB functions, for MATLAB if it is found and otherwise for Octave.
# The MEX file has the static library linked in, so its folder can move and needs no search path.
set(mex_source "${PROJECT_SOURCE_DIR}/bindings/matlab/mex_trlib.c")
set(mex_dir "${TRLIB_INSTALL_MATLABDIR}")
if(NOT mex_dir)
    set(mex_dir "${CMAKE_INSTALL_LIBDIR}/trlib/matlab")
endif()

# The copy stays hidden, or it could replace another libtrlib in the same process.
set(mex_link_options "")
if(can_hide_symbols)
    set(mex_link_options -Wl,--exclude-libs,ALL -Wl,--gc-sections)
endif()

if(Matlab_ROOT AND NOT Matlab_ROOT_DIR)
    set(Matlab_ROOT_DIR "${Matlab_ROOT}")
endif()
set(named_matlab "${Matlab_ROOT_DIR}") # FindMatlab overwrites it
find_package(Matlab QUIET)
if(named_matlab AND NOT Matlab_FOUND AND NOT CMAKE_DISABLE_FIND_PACKAGE_Matlab)
    message(FATAL_ERROR "There is no MATLAB that can build a MEX file in ${named_matlab}. "
        "Correct Matlab_ROOT_DIR, or set CMAKE_DISABLE_FIND_PACKAGE_Matlab=ON to build for Octave.")
elseif(Matlab_FOUND)
    message(STATUS "trlib: the functions for MATLAB in ${Matlab_ROOT_DIR} go to ${mex_dir}")
    matlab_add_mex(NAME trlib_mex MODULE SRC "${mex_source}" OUTPUT_NAME mex_trlib
        LINK_TO trlib_static)
    target_link_options(trlib_mex PRIVATE ${mex_link_options})
    install(TARGETS trlib_mex LIBRARY DESTINATION "${mex_dir}")
else()
    find_program(TRLIB_MKOCTFILE mkoctfile DOC "Octave's tool that builds a MEX file")
    if(NOT TRLIB_MKOCTFILE)
        message(FATAL_ERROR "TRLIB_BUILD_MEX needs MATLAB or Octave, and found neither. "
            "Set Matlab_ROOT_DIR to MATLAB's folder, or TRLIB_MKOCTFILE to Octave's mkoctfile, "
            "which Debian has in octave-dev.")
    endif()
    message(STATUS "trlib: the functions for Octave go to ${mex_dir}")
    # What a MEX file must link to depends on Octave's version and platform, and mkoctfile knows it.
    list(TRANSFORM system_libraries PREPEND -l OUTPUT_VARIABLE mex_libraries)
    set(mex_file "${PROJECT_BINARY_DIR}/mex_trlib.mex")
    add_custom_command(OUTPUT "${mex_file}"
        COMMAND "${TRLIB_MKOCTFILE}" --mex -o mex_trlib.mex "-I${PROJECT_SOURCE_DIR}/include"
            "${mex_source}" "$<TARGET_FILE:trlib_static>" ${mex_libraries} ${mex_link_options}
        DEPENDS "${mex_source}" trlib_static ${headers}
        WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
        VERBATIM)
    add_custom_target(trlib_mex ALL DEPENDS "${mex_file}")
    install(FILES "${mex_file}" DESTINATION "${mex_dir}")
endif()

install(DIRECTORY bindings/matlab/ DESTINATION "${mex_dir}"
    FILES_MATCHING PATTERN "*.m" PATTERN tests EXCLUDE)
