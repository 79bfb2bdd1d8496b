# Installs the libraries, headers, Fortran module, CMake package and pkg-config file.
include(CMakePackageConfigHelpers)

install(TARGETS ${libraries} EXPORT trlib-targets
    INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY include/ TYPE INCLUDE FILES_MATCHING PATTERN "*.h")
install(FILES "${fortran_source}" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/trlib")

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/trlib")
configure_package_config_file(cmake/trlib-config.cmake.in "${parts}/trlib-config.cmake"
    INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_INCLUDEDIR NO_SET_AND_CHECK_MACRO)
write_basic_package_version_file("${parts}/trlib-config-version.cmake"
    COMPATIBILITY SameMajorVersion)
install(EXPORT trlib-targets NAMESPACE trlib:: DESTINATION "${package_dir}")
install(FILES "${parts}/trlib-config.cmake" "${parts}/trlib-config-version.cmake"
    DESTINATION "${package_dir}")

# trlib.pc finds the prefix from its own place, so that the tree can move.
if(IS_ABSOLUTE "${TRLIB_INSTALL_PKGCONFIGDIR}")
    set(pc_prefix "${CMAKE_INSTALL_PREFIX}")
else()
    file(RELATIVE_PATH up "/prefix/${TRLIB_INSTALL_PKGCONFIGDIR}" /prefix)
    string(REGEX REPLACE "/$" "" pc_prefix "\${pcfiledir}/${up}")
endif()
foreach(folder LIBDIR INCLUDEDIR)
    set(pc_${folder} "\${prefix}")
    cmake_path(APPEND pc_${folder} "${CMAKE_INSTALL_${folder}}")
endforeach()
list(TRANSFORM system_libraries PREPEND -l OUTPUT_VARIABLE pc_private)
list(JOIN pc_private " " pc_private)
set(pc_libs -ltrlib)
if(NOT BUILD_SHARED_LIBS)
    # Every link is then static, with or without --static.
    string(APPEND pc_libs " ${pc_private}")
endif()
configure_file(cmake/trlib.pc.in "${parts}/trlib.pc" @ONLY)
install(FILES "${parts}/trlib.pc" DESTINATION "${TRLIB_INSTALL_PKGCONFIGDIR}")
