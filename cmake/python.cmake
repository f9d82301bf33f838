# Finds GNU Radio's Python and pybind11, and decides where the Python package goes.

# Sets `result` to what `code` prints in GNU Radio's Python.
function(slm_ask_python result code)
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -I -c "${code}" ${ARGN}
        OUTPUT_VARIABLE output OUTPUT_STRIP_TRAILING_WHITESPACE)
    set(${result} "${output}" PARENT_SCOPE)
endfunction()

# GNU Radio's package has set PYTHON_EXECUTABLE to the interpreter it was built for, which
# need not be the first on PATH.
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c "from gnuradio import gr; print(gr.gr_python.__file__)"
    OUTPUT_VARIABLE gr_python_module OUTPUT_STRIP_TRAILING_WHITESPACE
    ERROR_VARIABLE import_error RESULT_VARIABLE import_failed)
if(import_failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import GNU Radio. Add GNU Radio's "
        "folder to PYTHONPATH, or build with -DSLM_PYTHON=OFF.\n${import_error}")
endif()

find_package(pybind11 CONFIG REQUIRED)
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info REQUIRED
    HINTS ${Gnuradio_DIR}/../../../bin ${Gnuradio_DIR}/../../../../bin)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
    OUTPUT_VARIABLE gr_pybind_version OUTPUT_STRIP_TRAILING_WHITESPACE)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" gr_pybind_series "${gr_pybind_version}")
string(REGEX MATCH "^[0-9]+\\.[0-9]+" pybind_series "${pybind11_VERSION}")
if(gr_pybind_series AND NOT pybind_series STREQUAL gr_pybind_series)
    message(FATAL_ERROR "GNU Radio was built with pybind11 ${gr_pybind_version}, but "
        "${pybind11_DIR} holds ${pybind11_VERSION}, so the import would fail with 'unknown "
        "base type'. Set -Dpybind11_DIR to the folder of pybind11 ${gr_pybind_version}.")
endif()

# pybind11 shares classes only between modules whose strings here end alike. The ending names the
# compiler and its version, or is empty as in conda-forge. GCC and Clang have one ABI in all their
# versions, so this module takes GNU Radio's ending.
file(STRINGS ${gr_python_module} gr_abi REGEX "__pybind11_internals_v[0-9]+_" LIMIT_COUNT 1)
if(gr_abi MATCHES "__pybind11_internals_v[0-9]+(.*)__")
    set_property(TARGET pybind11::module APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS
        PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}" PYBIND11_STDLIB="" PYBIND11_BUILD_ABI="")
endif()

# GR_PYTHON_DIR would do, but for the prefix /usr it is a folder that Debian does not search.
set(SLM_PYTHON_DIR "" CACHE STRING
    "Where the Python package goes, below the prefix; empty picks a folder that Python searches")
set(python_dir ${SLM_PYTHON_DIR})
if(NOT python_dir)
    slm_ask_python(python_dir [[
import os, site, sys
below = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
usual = 'lib/python%d.%d/' % sys.version_info[:2] + os.path.basename(below[0])
print(next((folder for folder in below if folder.startswith('lib')), usual))
]] ${CMAKE_INSTALL_PREFIX})
endif()
get_filename_component(python_full_dir ${python_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
