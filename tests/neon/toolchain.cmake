# Cross-builds for ARM against the folder of fetch_libraries.sh, and tests under qemu-user.
# `./run neon` sets SLM_TRIPLET, such as aarch64-linux-gnu, and CMAKE_SYSROOT.
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES SLM_TRIPLET)
set(CMAKE_SYSTEM_NAME Linux)
string(REGEX MATCH "^[^-]+" CMAKE_SYSTEM_PROCESSOR ${SLM_TRIPLET})
set(CMAKE_C_COMPILER ${SLM_TRIPLET}-gcc)
set(CMAKE_CXX_COMPILER ${SLM_TRIPLET}-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-${CMAKE_SYSTEM_PROCESSOR} -L ${CMAKE_SYSROOT})

set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
foreach(kind INCLUDE LIBRARY PACKAGE)
    set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
set(ENV{PKG_CONFIG_LIBDIR} ${CMAKE_SYSROOT}/usr/lib/${SLM_TRIPLET}/pkgconfig)
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${CMAKE_SYSROOT})

# Otherwise GNU Radio's package looks for Python.
set(ENABLE_PYTHON OFF CACHE BOOL "")
