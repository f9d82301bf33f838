# lib/dsp and its libFuzzer targets, under AddressSanitizer and UBSan. `./run fuzz` drives it.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_CXX_COMPILER clang++)
set(CMAKE_CXX_STANDARD 17)
project(gr-slm-fuzz CXX)

set(root ${PROJECT_SOURCE_DIR}/../..)
include(${root}/cmake/dsp_options.cmake)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libraries REQUIRED IMPORTED_TARGET fftw3f fmt libhwy libisal volk)

add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
add_link_options(-fsanitize=fuzzer,address,undefined)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/lib/dsp/*.cc)
list(FILTER sources EXCLUDE REGEX "planner_mutex")
# Tracing every comparison would slow the receiver's loops tenfold, and helps only the parser.
set_source_files_properties(${sources} PROPERTIES
    COMPILE_OPTIONS "-fsanitize=fuzzer-no-link;-fno-sanitize-coverage=trace-cmp")
file(GLOB parser ${root}/lib/dsp/modem/transfer/*.cc)
set_source_files_properties(${parser} PROPERTIES COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
# The transmitter's engine only makes the input, and Clang needs a quarter of an hour to instrument
# its unrolled kernels.
file(GLOB kernels ${root}/lib/dsp/slm/engine/*.cc)
set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS -fno-sanitize=all)
add_library(dsp STATIC ${sources} planner_mutex.cc)
target_include_directories(dsp PUBLIC ${root}/tests)
target_link_libraries(dsp PUBLIC slm_dsp_options PkgConfig::libraries fftw3f_threads)

foreach(name receiver file_packet)
    add_executable(${name}_fuzzer ${name}_fuzzer.cc)
    target_compile_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer-no-link)
    target_link_libraries(${name}_fuzzer PRIVATE dsp)
endforeach()
