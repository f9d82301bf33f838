set(CMAKE_POLICY_DEFAULT_CMP0167 NEW) # Boost brings its own CMake package.
set(CMAKE_POLICY_DEFAULT_CMP0218 NEW) # cmake_diagnostic() governs all warnings.
cmake_minimum_required(VERSION 3.18)

# GNU Radio and pybind11 still use FindPythonInterp. CMake 4 calls the policy that allows it
# deprecated, which only those two projects can mend.
if(COMMAND cmake_diagnostic)
    cmake_diagnostic(SET CMD_DEPRECATED IGNORE)
else()
    set(CMAKE_WARN_DEPRECATED OFF)
endif()
set(CMAKE_POLICY_DEFAULT_CMP0148 OLD)
if(POLICY CMP0148)
    cmake_policy(SET CMP0148 OLD)
endif()

project(gr-slm VERSION 2.1.0 LANGUAGES CXX C)
# A minor release may add members to a public struct or class, so it has a soname of its own.
set(abi_version ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

option(BUILD_TESTING "Build the tests" OFF)
option(SLM_PYTHON "Build the Python module, the GRC blocks and gr_slm" ON)
option(SLM_UNITY_BUILD "Compile the blocks and bindings in batches, for a faster clean build" ON)
set(SLM_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
add_compile_options(-Wall -Wextra -Wno-psabi)
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
    add_compile_definitions(_FILE_OFFSET_BITS=64) # for files above 2 GiB
endif()
if(SLM_SANITIZE)
    add_compile_options(-fsanitize=${SLM_SANITIZE} -fno-sanitize-recover=all -g1)
    # Otherwise the unrolled kernels keep every local in memory, and compile for ten minutes.
    add_compile_options(-O1)
    set(SLM_KERNEL_OPTIONS -fno-sanitize-address-use-after-scope)
    add_link_options(-fsanitize=${SLM_SANITIZE})
endif()

# The GNU Radio of an active conda environment comes before the system's.
if(EXISTS "$ENV{CONDA_PREFIX}/include/gnuradio")
    list(APPEND CMAKE_PREFIX_PATH $ENV{CONDA_PREFIX})
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set(CMAKE_INSTALL_PREFIX $ENV{CONDA_PREFIX} CACHE PATH "Where to install" FORCE)
    endif()
endif()

include(GNUInstallDirs)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(Boost REQUIRED)
find_package(fmt REQUIRED)
find_package(FFTW3f REQUIRED)
pkg_check_modules(hwy REQUIRED IMPORTED_TARGET libhwy>=1.0.3)
pkg_check_modules(isal REQUIRED IMPORTED_TARGET libisal)

include(cmake/precompiled_headers.cmake)
add_subdirectory(lib)
add_subdirectory(bench EXCLUDE_FROM_ALL)
if(SLM_PYTHON)
    include(cmake/python.cmake)
    add_subdirectory(python/slm)
    add_subdirectory(apps)
    add_subdirectory(grc)
    install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/slm
        FILES_MATCHING PATTERN *.grc)
    include(cmake/package.cmake)
endif()
install(FILES LICENSE MANIFEST.md README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
add_custom_target(uninstall VERBATIM
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
        -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
include(cmake/reference.cmake)

if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
