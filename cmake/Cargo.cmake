# Has cargo build the crate as one archive, rust_archive, from which both libraries are made.
# Asking for that crate type alone lets cargo use link-time optimisation.
# Also sets debug_info, a generator expression that is 1 if the build keeps debug information.

set(cargo_dir "${PROJECT_BINARY_DIR}/cargo")
set(cargo_profile "$<IF:$<CONFIG:Debug>,dev,release>")
set(cargo_output "${cargo_dir}/${rust_target}/$<IF:$<CONFIG:Debug>,debug,release>")
if(rust_target MATCHES "-msvc$")
    set(archive_name trlib.lib)
else()
    set(archive_name libtrlib.a)
endif()
set(rust_archive "${cargo_dir}/archive-$<CONFIG>/${archive_name}")

# Distributions ask for debug information through CFLAGS, whatever the build type.
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
set(c_flags "${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${build_type}}")
if(" ${c_flags} " MATCHES " -g(gdb)?[1-3]? ")
    set(debug_info 1)
else()
    set(debug_info "$<CONFIG:Debug,RelWithDebInfo>")
endif()

set(cargo_options --target "${rust_target}" --target-dir "${cargo_dir}")
if(TRLIB_CRATES)
    # The folder decides the versions, so there is no lock file.
    include("${CMAKE_CURRENT_LIST_DIR}/Manifest.cmake")
    trlib_write_library_manifest("${cargo_dir}/library")
    file(REMOVE "${cargo_dir}/library/Cargo.lock")
    list(APPEND cargo_options --offline --manifest-path "${cargo_dir}/library/Cargo.toml")
else()
    list(APPEND cargo_options --locked)
endif()
if(TRLIB_MEASURE_TIME)
    list(APPEND cargo_options --features measure-time)
endif()

# With the crates at hand, cargo needs nothing from the user's home.
if(DEFINED ENV{CARGO_HOME})
    file(TO_CMAKE_PATH "$ENV{CARGO_HOME}" cargo_home)
elseif(TRLIB_CRATES OR EXISTS "${PROJECT_SOURCE_DIR}/vendor")
    set(cargo_home "${cargo_dir}/home")
elseif(CMAKE_HOST_WIN32)
    file(TO_CMAKE_PATH "$ENV{USERPROFILE}/.cargo" cargo_home)
else()
    set(cargo_home "$ENV{HOME}/.cargo")
endif()

set(crate_source "")
set(anonymous "")
if(TRLIB_CRATES)
    file(REAL_PATH "${TRLIB_CRATES}" crates)
    set(anonymous "${crates}=crates")
    set(crate_source "\
source.crates-io.replace-with = 'trlib-crates'
source.trlib-crates.directory = '''${crates}'''
")
endif()

# Debug information names the sources as a C compiler would: by their real paths, which debuggers and
# rpm need, unless CFLAGS maps them. Without it, no folder's name may reach the library.
file(REAL_PATH "${PROJECT_SOURCE_DIR}" source_dir)
list(PREPEND anonymous
    "${cargo_home}=cargo" "${source_dir}=." "${PROJECT_SOURCE_DIR}=." "${cargo_dir}=build")
list(TRANSFORM anonymous PREPEND --remap-path-prefix=)
separate_arguments(maps NATIVE_COMMAND "${c_flags}")
list(FILTER maps INCLUDE REGEX "^-f(file|debug)-prefix-map=.*=")
list(TRANSFORM maps REPLACE "^-f(file|debug)-prefix-map=(.*)" "--remap-path-prefix=\\2")
# The last match wins, so the user's flags come last.
list(PREPEND rust_flags ${maps})
foreach(flags anonymous rust_flags)
    list(TRANSFORM ${flags} REPLACE "([\\\"])" "\\\\\\1")
    list(TRANSFORM ${flags} REPLACE ".+" "\"\\0\",")
    list(JOIN ${flags} " " ${flags})
endforeach()

set(cargo_config "${cargo_dir}/config-$<CONFIG>.toml")
file(GENERATE OUTPUT "${cargo_config}" CONTENT "\
${crate_source}
[target.'${rust_target}']
rustflags = [$<$<NOT:${debug_info}>:${anonymous}> ${rust_flags}]

[profile.${cargo_profile}]
debug = $<IF:${debug_info},2,0>
$<$<CONFIG:Debug>:opt-level = 0>$<$<CONFIG:MinSizeRel>:opt-level = 's'>
")

file(GLOB_RECURSE rust_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/src/*.rs")
# RUSTFLAGS would replace the flags above. The copy dates the archive even if cargo found it fresh.
add_custom_command(OUTPUT "${rust_archive}"
    COMMAND "${CMAKE_COMMAND}" -E env --unset=RUSTFLAGS --unset=CARGO_ENCODED_RUSTFLAGS
        "RUSTC=${TRLIB_RUSTC}" "CARGO_HOME=${cargo_home}"
        "${TRLIB_CARGO}" rustc --lib --crate-type staticlib --profile "${cargo_profile}"
        --config "${cargo_config}" ${cargo_options}
    COMMAND "${CMAKE_COMMAND}" -E copy "${cargo_output}/${archive_name}" "${rust_archive}"
    DEPENDS ${rust_sources} build.rs Cargo.toml Cargo.lock "${cargo_config}"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    COMMENT "Building trlib with cargo"
    COMMAND_EXPAND_LISTS USES_TERMINAL VERBATIM)
add_custom_target(trlib_cargo DEPENDS "${rust_archive}")
