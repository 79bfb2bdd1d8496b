# Finds cargo and rustc. Sets rust_target, and system_libraries: what Rust's standard library
# needs on that target, as names without -l. Sets can_hide_symbols if even a static library can
# keep all but its exports to itself.
foreach(tool CARGO RUSTC)
    string(TOLOWER ${tool} name)
    find_program(TRLIB_${tool} NAMES $ENV{${tool}} ${name} NO_CMAKE_FIND_ROOT_PATH
        PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" DOC "The ${name} program")
    if(NOT TRLIB_${tool})
        message(FATAL_ERROR "trlib needs ${name}. Install Rust, or set TRLIB_${tool} to its path.")
    endif()
endforeach()

# Sets `output` to all that rustc prints. Rustup picks the toolchain by the working directory.
function(trlib_ask_rustc output)
    execute_process(COMMAND "${TRLIB_RUSTC}" ${ARGN} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
        RESULT_VARIABLE failed OUTPUT_VARIABLE text ERROR_VARIABLE text)
    if(failed)
        message(FATAL_ERROR "${TRLIB_RUSTC} failed (${failed}):\n${text}")
    endif()
    set(${output} "${text}" PARENT_SCOPE)
endfunction()

trlib_ask_rustc(about -vV)
string(REGEX REPLACE ".*release: ([0-9.]+).*" "\\1" rust_version "${about}")
string(REGEX REPLACE ".*host: ([^\r\n]+).*" "\\1" rust_host "${about}")
file(STRINGS "${PROJECT_SOURCE_DIR}/Cargo.toml" oldest_rust REGEX "^rust-version")
string(REGEX MATCH "[0-9.]+" oldest_rust "${oldest_rust}")
if(rust_version VERSION_LESS oldest_rust)
    message(FATAL_ERROR
        "trlib needs Rust ${oldest_rust} or newer, but ${TRLIB_RUSTC} is ${rust_version}.")
endif()

if(TRLIB_RUST_TARGET)
    set(rust_target "${TRLIB_RUST_TARGET}")
else()
    include("${CMAKE_CURRENT_LIST_DIR}/RustTarget.cmake")
    trlib_infer_rust_target(rust_target "${rust_host}")
endif()
message(STATUS "trlib: Rust ${rust_version} for ${rust_target}")

# Building an empty crate also shows early that the target is installed.
separate_arguments(rust_flags NATIVE_COMMAND "${TRLIB_RUSTFLAGS}")
if(rust_target MATCHES "-musl")
    # Rustup's musl targets assume a static program, but here the C compiler decides the link.
    list(PREPEND rust_flags -Ctarget-feature=-crt-static)
endif()
set(probe "${PROJECT_BINARY_DIR}/CMakeFiles/probe")
file(WRITE "${probe}.rs" "")
trlib_ask_rustc(note "${probe}.rs" -o "${probe}.a" --target "${rust_target}" ${rust_flags}
    --crate-type staticlib --print native-static-libs --color never)
file(REMOVE "${probe}.a")
string(REGEX REPLACE ".*native-static-libs:([^\r\n]*).*" "\\1" note "${note}")
string(REGEX MATCHALL "[^ ]+" system_libraries "${note}")
list(TRANSFORM system_libraries REPLACE "^-l|\\.lib$" "")
# The compiler driver adds the C runtime and the unwinder itself, in the form that suits the link:
# -lgcc_s would break one with -static.
list(FILTER system_libraries EXCLUDE REGEX "^(c|gcc_s|System|/defaultlib:.*)$")
if(MSVC)
    list(APPEND system_libraries legacy_stdio_definitions)
endif()
list(REMOVE_DUPLICATES system_libraries)

set(can_hide_symbols OFF)
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF" AND CMAKE_OBJCOPY)
    set(can_hide_symbols ON)
endif()
