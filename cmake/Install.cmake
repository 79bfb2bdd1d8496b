# Installs the libraries, headers, Fortran module, licences, CMake package and pkg-config files.
include(CMakePackageConfigHelpers)

install(TARGETS ${libraries} EXPORT trlib-targets
    INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY include/ TYPE INCLUDE FILES_MATCHING PATTERN "*.h")
install(FILES "${fortran_source}" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/trlib")
install(FILES LICENSE NOTICES DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/licenses/trlib")

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/trlib")
configure_package_config_file(cmake/trlib-config.cmake.in "${parts}/trlib-config.cmake"
    INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_INCLUDEDIR NO_SET_AND_CHECK_MACRO)

# CMake's own test is made for the release, and then for the interface. So a request for exactly
# 0.4, or for a range that ends there, is served too.
function(trlib_version_test output version)
    write_basic_package_version_file("${parts}/version.cmake" VERSION ${version}
        COMPATIBILITY SameMajorVersion)
    file(READ "${parts}/version.cmake" text)
    set(${output} "${text}" PARENT_SCOPE)
endfunction()
trlib_version_test(release_test ${PROJECT_VERSION})
trlib_version_test(interface_test ${interface_version})
configure_file(cmake/trlib-config-version.cmake.in "${parts}/trlib-config-version.cmake" @ONLY)
install(EXPORT trlib-targets NAMESPACE trlib:: DESTINATION "${package_dir}")
install(FILES "${parts}/trlib-config.cmake" "${parts}/trlib-config-version.cmake"
    DESTINATION "${package_dir}")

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

# trlib 0.4 has its file in share, but a system keeps those that name a library's folder apart.
set(pc_dir "${TRLIB_INSTALL_PKGCONFIGDIR}")
if(NOT pc_dir AND CMAKE_INSTALL_PREFIX MATCHES "^/(usr/?)?$")
    set(pc_dir "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
elseif(NOT pc_dir)
    set(pc_dir "${CMAKE_INSTALL_DATAROOTDIR}/pkgconfig")
endif()

# pkg-config leaves out the system's folders only if they are spelled plainly. Elsewhere trlib.pc
# finds the prefix from its own place, so that the tree can move.
set(pc_prefix /usr)
configure_file(cmake/trlib.pc.in "${parts}/system/trlib.pc" @ONLY)
if(IS_ABSOLUTE "${pc_dir}" OR CMAKE_INSTALL_PREFIX STREQUAL "/")
    string(REGEX REPLACE "/$" "" pc_prefix "${CMAKE_INSTALL_PREFIX}")
else()
    file(RELATIVE_PATH up "/prefix/${pc_dir}" /prefix)
    string(REGEX REPLACE "/$" "" pc_prefix "\${pcfiledir}/${up}")
endif()
configure_file(cmake/trlib.pc.in "${parts}/movable/trlib.pc" @ONLY)
configure_file(cmake/trlib-ext.pc.in "${parts}/trlib-ext.pc" @ONLY)
# The choice waits for the install, which can be given another prefix.
install(CODE [[
    set(trlib_pc movable)
    if(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
        set(trlib_pc system)
    endif()]])
install(FILES "${parts}/\${trlib_pc}/trlib.pc" "${parts}/trlib-ext.pc" DESTINATION "${pc_dir}")
