# Writes to `folder` a Cargo.toml for the library alone. Cargo wants every crate that a manifest
# names to be at hand, even those that only tests use, and this one leaves them out.
function(trlib_write_library_manifest folder)
    cmake_path(GET CMAKE_CURRENT_FUNCTION_LIST_DIR PARENT_PATH source)
    file(READ "${source}/Cargo.toml" text)
    # A table ends at an empty line.
    string(REGEX REPLACE "\\[(dev-dependencies|\\[[a-z]+\\])\\]\n([^\n]+\n)*" "" text "${text}")
    string(REPLACE "[package]\n" "[package]\nbuild = '''${source}/build.rs'''\n" text "${text}")
    string(REPLACE "[lib]\n" "[lib]\npath = '''${source}/src/lib.rs'''\n" text "${text}")
    file(WRITE "${folder}/Cargo.toml" "${text}\n[workspace]\n")
endfunction()

# packaging/vendor-crates runs this file as a script.
if(CMAKE_SCRIPT_MODE_FILE)
    trlib_write_library_manifest("${FOLDER}")
endif()
