pkg_check_modules(cppunit REQUIRED IMPORTED_TARGET cppunit)

include_directories(.)

file(GLOB dsp_test_sources CONFIGURE_DEPENDS
    measuring/*.cc modem/*.cc peaks/*.cc slm/*.cc support/*.cc)
add_executable(test_dsp ${dsp_test_sources})
target_link_libraries(test_dsp PRIVATE slm_dsp PkgConfig::cppunit)
target_precompile_headers(test_dsp PRIVATE ${slm_dsp_headers} <cppunit/extensions/HelperMacros.h>)
add_test(NAME dsp COMMAND test_dsp)

add_executable(test_threads support/main.cc module/threads_test.cc)
target_link_libraries(test_threads
    PRIVATE gnuradio-slm gnuradio::gnuradio-blocks PkgConfig::cppunit)
add_test(NAME threads COMMAND test_threads)
set_tests_properties(dsp threads PROPERTIES TIMEOUT 900 ENVIRONMENT
    "TSAN_OPTIONS=suppressions='${CMAKE_CURRENT_SOURCE_DIR}/module/thread_sanitizer.supp'")

if(NOT SLM_PYTHON)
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

# The C++ project is built by the test of the installation. This puts it before clang-tidy.
add_library(consumer OBJECT EXCLUDE_FROM_ALL consumer/loopback.cc)
target_link_libraries(consumer PRIVATE gnuradio-slm)

# Likewise for the fuzzers, which tests/fuzz/run.sh builds.
file(GLOB fuzzer_sources CONFIGURE_DEPENDS fuzz/*.cc)
add_library(fuzzers OBJECT EXCLUDE_FROM_ALL ${fuzzer_sources})
target_link_libraries(fuzzers PRIVATE slm_dsp)
