# Turns rust_archive into ordinary CMake libraries, so that CMake names them for the platform and
# applies the toolchain, LDFLAGS and RPATH. Sets `libraries`; the first is trlib::trlib.
# No target is called plain `trlib`: SLEQP has one of its own.
include(CheckLinkerFlag)

# The exports are the functions of the headers, and one that trlib 0.4 exports without a header.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/include/*.h")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${headers})
set(exports trlib_krylov_min_internal)
foreach(header IN LISTS headers)
    file(STRINGS "${header}" prototypes REGEX "^[a-z][^(]*[ *]trlib_[a-z0-9_]+\\(")
    string(REGEX MATCHALL "trlib_[a-z0-9_]+\\(" names "${prototypes}")
    list(APPEND exports ${names})
endforeach()
list(TRANSFORM exports REPLACE "\\(" "")
list(REMOVE_DUPLICATES exports)
list(TRANSFORM exports PREPEND "-Wl,-u," OUTPUT_VARIABLE pull_exports)

set(parts "${PROJECT_BINARY_DIR}/parts")
set(strip_debug "$<$<NOT:${debug_info}>:-Wl,-S>")

# Writes `path`: the exports, each between `before` and `after`, and all between `head` and `tail`.
function(trlib_write_exports path head before after tail)
    list(JOIN exports "${after}\n${before}" body)
    file(CONFIGURE OUTPUT "${path}" CONTENT "${head}${before}${body}${after}\n${tail}")
endfunction()

# A target needs a source. Debug information for this one would name the build folder.
file(CONFIGURE OUTPUT "${parts}/empty.c" CONTENT "typedef int trlib_empty;\n")
if(NOT MSVC)
    set_source_files_properties("${parts}/empty.c" PROPERTIES COMPILE_OPTIONS -g0)
endif()

function(trlib_add_library target kind)
    add_library(${target} ${kind} ${ARGN})
    add_dependencies(${target} trlib_cargo)
    set_target_properties(${target} PROPERTIES OUTPUT_NAME trlib LINKER_LANGUAGE C)
    target_include_directories(${target} INTERFACE
        "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
    set(flags ${system_libraries})
    # A bare name such as `util` could be taken for a target of the client's.
    if(MSVC)
        list(TRANSFORM flags APPEND .lib)
    else()
        list(TRANSFORM flags PREPEND -l)
    endif()
    if(kind STREQUAL "SHARED")
        list(PREPEND flags "${rust_archive}")
    endif()
    target_link_libraries(${target} PRIVATE ${flags})
endfunction()

function(trlib_add_shared target)
    trlib_add_library(${target} SHARED "${parts}/empty.c")
    if(WIN32 OR CYGWIN)
        set(export_list "${parts}/trlib.def")
        trlib_write_exports("${export_list}" "EXPORTS\n" "" "" "")
        target_sources(${target} PRIVATE "${export_list}")
        if(MINGW)
            # Or the unwinder would be a DLL that must ship beside ours.
            target_link_options(${target} PRIVATE -static-libgcc LINKER:--gc-sections ${strip_debug})
        endif()
    elseif(APPLE)
        set(export_list "${parts}/exports.txt")
        trlib_write_exports("${export_list}" "" "_" "" "")
        target_link_options(${target} PRIVATE
            "LINKER:-exported_symbols_list,${export_list}" LINKER:-dead_strip ${strip_debug})
    else()
        set(export_list "${PROJECT_SOURCE_DIR}/cmake/exports.map")
        target_link_options(${target} PRIVATE ${pull_exports} ${strip_debug}
            "LINKER:--version-script,${export_list}"
            -Wl,--gc-sections,--as-needed,-z,relro,-z,now)
        # Zig's linker lacks this one.
        check_linker_flag(C LINKER:-Bsymbolic-functions TRLIB_HAS_BSYMBOLIC_FUNCTIONS)
        if(TRLIB_HAS_BSYMBOLIC_FUNCTIONS)
            target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions)
        endif()
    endif()
    set_property(TARGET ${target} PROPERTY LINK_DEPENDS "${export_list}")
endfunction()

# Every Rust archive defines some of the same runtime symbols, such as rust_eh_personality. Linking
# ours into one object in which only the exports are global lets it sit beside any other.
function(trlib_add_sealed_static target)
    set(object "${parts}/$<CONFIG>/trlib.o")
    trlib_write_exports("${parts}/globals.txt" "" "" "" "")
    separate_arguments(driver_flags NATIVE_COMMAND "${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS}")
    if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILE_OPTIONS_TARGET)
        list(APPEND driver_flags "${CMAKE_C_COMPILE_OPTIONS_TARGET}${CMAKE_C_COMPILER_TARGET}")
    endif()
    # Without its COMDAT groups, the object cannot lose a section to another library's copy.
    add_custom_command(OUTPUT "${object}"
        COMMAND "${CMAKE_COMMAND}" -E make_directory "${parts}/$<CONFIG>"
        COMMAND "${CMAKE_C_COMPILER}" ${driver_flags} -fno-lto -r -nostdlib -Wl,--gc-sections
            ${strip_debug} ${pull_exports} "${rust_archive}" -o "${object}.open"
        COMMAND "${CMAKE_OBJCOPY}" "--keep-global-symbols=${parts}/globals.txt"
            -R .group -R .llvmbc -R .llvmcmd "${object}.open" "${object}"
        DEPENDS "${rust_archive}" "${parts}/globals.txt"
        COMMAND_EXPAND_LISTS VERBATIM)
    trlib_add_library(${target} STATIC "${object}")
endfunction()

# Where objcopy cannot do that, the static library is cargo's archive as it stands.
function(trlib_add_plain_static target)
    trlib_add_library(${target} STATIC "${parts}/empty.c" "${rust_archive}")
    add_custom_command(TARGET ${target} POST_BUILD
        COMMAND "${CMAKE_COMMAND}" -E copy "${rust_archive}" "$<TARGET_FILE:${target}>" VERBATIM)
endfunction()

set(libraries "")
if(BUILD_SHARED_LIBS)
    trlib_add_shared(trlib_shared)
    set_target_properties(trlib_shared PROPERTIES
        VERSION ${interface_version} SOVERSION ${interface_version})
    list(APPEND libraries trlib_shared)
endif()
# The MEX file links the static library, whether or not that is installed.
if(TRLIB_WITH_STATIC OR NOT BUILD_SHARED_LIBS OR TRLIB_BUILD_MEX)
    if(can_hide_symbols)
        trlib_add_sealed_static(trlib_static)
    else()
        trlib_add_plain_static(trlib_static)
    endif()
    if(MSVC AND BUILD_SHARED_LIBS)
        # trlib.lib is the import library.
        set_property(TARGET trlib_static PROPERTY OUTPUT_NAME trlib_static)
    endif()
endif()
if(TRLIB_WITH_STATIC OR NOT BUILD_SHARED_LIBS)
    list(APPEND libraries trlib_static)
endif()

list(GET libraries 0 main_library)
add_library(trlib::trlib ALIAS ${main_library})
set_property(TARGET ${main_library} PROPERTY EXPORT_NAME trlib)
if(BUILD_SHARED_LIBS AND TRLIB_WITH_STATIC)
    add_library(trlib::static ALIAS trlib_static)
    set_property(TARGET trlib_static PROPERTY EXPORT_NAME static)
endif()

# A parent project sees what find_package would give it.
set(fortran_source "${PROJECT_SOURCE_DIR}/bindings/fortran/trlib.f90")
set(trlib_FORTRAN_SOURCE "${fortran_source}" CACHE INTERNAL "")
set(trlib_VERSION "${PROJECT_VERSION}" CACHE INTERNAL "")
set(trlib_RELEASE "${PROJECT_VERSION}" CACHE INTERNAL "")
