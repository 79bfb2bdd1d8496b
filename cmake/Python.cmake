# Installs the Python package, with a copy of the library under a name of its own. Under the usual
# one, importing the package would replace any other libtrlib that the process loads later.
trlib_add_shared(trlib_python)
set_target_properties(trlib_python PROPERTIES
    PREFIX "" OUTPUT_NAME _libtrlib INSTALL_NAME_DIR @rpath)

set(python_dir "${TRLIB_INSTALL_PYTHONDIR}")
if(NOT python_dir)
    if(PYTHON_EXECUTABLE AND NOT Python3_EXECUTABLE)
        set(Python3_EXECUTABLE "${PYTHON_EXECUTABLE}")
    endif()
    find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
    set(python_dir "lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/site-packages")
    if(WIN32)
        set(python_dir Lib/site-packages)
    endif()
    # A folder that this Python already searches is better, such as Debian's dist-packages.
    execute_process(
        COMMAND "${Python3_EXECUTABLE}" -c "import site; print(*site.getsitepackages(), sep=';')"
        OUTPUT_VARIABLE searched OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    foreach(folder IN LISTS searched)
        cmake_path(RELATIVE_PATH folder BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
        if(folder MATCHES "^lib(64)?/")
            set(python_dir "${folder}")
            break()
        endif()
    endforeach()
endif()
message(STATUS "trlib: the Python package goes to ${python_dir}")

install(DIRECTORY bindings/python/trlib DESTINATION "${python_dir}"
    FILES_MATCHING PATTERN "*.py" PATTERN py.typed PATTERN __pycache__ EXCLUDE)
install(TARGETS trlib_python
    LIBRARY DESTINATION "${python_dir}/trlib" RUNTIME DESTINATION "${python_dir}/trlib")
