pkg_check_modules(cppunit REQUIRED IMPORTED_TARGET cppunit)

include_directories(.)

file(GLOB dsp_test_sources CONFIGURE_DEPENDS */*.cc)
list(FILTER dsp_test_sources EXCLUDE REGEX "/(consumer|fuzz|module)/[^/]+$")
add_executable(test_dsp ${dsp_test_sources})
target_link_libraries(test_dsp PRIVATE slm_dsp PkgConfig::cppunit)
target_precompile_headers(test_dsp PRIVATE ${slm_dsp_headers} <cppunit/extensions/HelperMacros.h>)
add_test(NAME dsp COMMAND test_dsp)

# Between them, these two files run every block, for the sanitizers to watch.
add_executable(test_threads support/main.cc module/blocks_test.cc module/threads_test.cc)
target_link_libraries(test_threads
    PRIVATE gnuradio-slm gnuradio::gnuradio-blocks PkgConfig::cppunit)
add_test(NAME threads COMMAND test_threads)
set_tests_properties(dsp threads PROPERTIES TIMEOUT 900 ENVIRONMENT
    "TSAN_OPTIONS=suppressions='${CMAKE_CURRENT_SOURCE_DIR}/module/thread_sanitizer.supp'")

# Where Python is built, its tests cover the same ground as these two.
add_executable(loopback consumer/loopback.cc)
add_executable(test_recordings support/main.cc module/recordings_test.cc)
target_compile_definitions(test_recordings PRIVATE RECORDINGS="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_link_libraries(loopback PRIVATE gnuradio-slm gnuradio::gnuradio-blocks)
target_link_libraries(test_recordings
    PRIVATE gnuradio-slm gnuradio::gnuradio-blocks PkgConfig::cppunit)
set_target_properties(loopback test_recordings PROPERTIES EXCLUDE_FROM_ALL ${SLM_PYTHON})

if(NOT SLM_PYTHON)
    add_test(NAME loopback COMMAND loopback)
    add_test(NAME recordings COMMAND test_recordings)
    set_tests_properties(loopback recordings PROPERTIES TIMEOUT 900)
    if(CMAKE_CROSSCOMPILING)
        set_tests_properties(dsp PROPERTIES TIMEOUT 3600) # An emulator's floating point is slow.
    endif()
    return()
endif()

# A SoapySDR device, through which UHD's real blocks run with no radio.
pkg_check_modules(soapy REQUIRED IMPORTED_TARGET SoapySDR)
file(GLOB virtual_radio_sources CONFIGURE_DEPENDS support/virtual_radio/*.cc)
add_library(virtual_radio MODULE ${virtual_radio_sources})
target_link_libraries(virtual_radio PRIVATE PkgConfig::soapy)
set_target_properties(virtual_radio PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/soapy)

file(GLOB python_tests CONFIGURE_DEPENDS */test_*.py)
foreach(file ${python_tests})
    get_filename_component(name ${file} NAME_WE)
    string(REGEX REPLACE "^test_" "" name ${name})
    add_test(NAME ${name} COMMAND ${PYTHON_EXECUTABLE} -B -m pytest ${file})
    set_tests_properties(${name} PROPERTIES TIMEOUT 1200 ENVIRONMENT
        "PYTHONPATH=${PROJECT_BINARY_DIR}/python;SLM_BUILD_DIR=${PROJECT_BINARY_DIR}")
endforeach()
set_tests_properties(ieee80211a PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED")

# tests/fuzz/run.sh builds the fuzzers. This puts them before clang-tidy.
file(GLOB fuzzer_sources CONFIGURE_DEPENDS fuzz/*.cc)
add_library(fuzzers OBJECT EXCLUDE_FROM_ALL ${fuzzer_sources})
target_link_libraries(fuzzers PRIVATE slm_dsp)
