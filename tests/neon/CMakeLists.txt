# lib/dsp and its tests for 64-bit ARM, run under qemu-user. `./run neon` drives it.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu)
set(CMAKE_BUILD_TYPE Release)
set(CMAKE_CXX_STANDARD 17)
project(gr-slm-neon CXX)

set(root ${PROJECT_SOURCE_DIR}/../..)
include(${root}/cmake/dsp_options.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/lib/dsp/*.cc ${root}/tests/*_test.cc
    ${root}/tests/support/*.cc)
list(FILTER sources EXCLUDE REGEX "planner_mutex|threads_test|virtual_radio")
set(arm_libraries ${PROJECT_BINARY_DIR}/arm64/usr/lib/aarch64-linux-gnu)
foreach(name cppunit-1.15 fftw3f fftw3f_threads hwy orc-0.4 volk)
    file(GLOB files ${arm_libraries}/lib${name}.so.*)
    list(GET files 0 file)
    list(APPEND libraries ${file})
endforeach()

# The headers in /usr/include serve every CPU.
add_executable(test_dsp planner_mutex.cc ${sources})
target_include_directories(test_dsp PRIVATE ${root}/tests)
target_compile_definitions(test_dsp PRIVATE FMT_HEADER_ONLY)
target_link_libraries(test_dsp PRIVATE slm_dsp_options -Wl,--no-as-needed ${libraries} pthread)

enable_testing()
add_test(NAME dsp COMMAND test_dsp)
