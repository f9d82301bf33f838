# find_package(gnuradio-slm) gives the target gnuradio::gnuradio-slm.
include(CMakeFindDependencyMacro)
# GNU Radio's own search for threads needs C.
enable_language(C)
find_dependency(Gnuradio 3.10 COMPONENTS blocks fft filter analog digital)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-slmTargets.cmake")
