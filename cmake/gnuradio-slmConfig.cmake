# find_package(gnuradio-slm) gives the target gnuradio::gnuradio-slm.

# GNU Radio's package uses FindPythonInterp, and Boost brings its own CMake package.
if(POLICY CMP0148)
    # The user cannot mend that, so CMake 4 should not warn of it. block() is older than the policy.
    block(SCOPE_FOR VARIABLES)
        if(COMMAND cmake_diagnostic)
            cmake_policy(SET CMP0218 NEW)
            cmake_diagnostic(PUSH)
            cmake_diagnostic(SET CMD_DEPRECATED IGNORE)
            cmake_policy(SET CMP0148 OLD)
            cmake_diagnostic(POP)
        else()
            set(CMAKE_WARN_DEPRECATED OFF)
            cmake_policy(SET CMP0148 OLD)
        endif()
    endblock()
endif()
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW)
endif()
include(CMakeFindDependencyMacro)
# GNU Radio's own search for threads needs C.
enable_language(C)
find_dependency(Gnuradio 3.10 COMPONENTS blocks fft filter analog digital)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-slmTargets.cmake")
