include(${PROJECT_SOURCE_DIR}/cmake/dsp_options.cmake)

file(GLOB_RECURSE dsp_sources CONFIGURE_DEPENDS dsp/*.cc)
add_library(slm_dsp STATIC ${dsp_sources})
set_source_files_properties(dsp/slm/engine/butterfly_kernels.cc
    dsp/slm/engine/group_estimator.cc dsp/slm/engine/lane_ifft.cc dsp/slm/engine/short_ifft.cc
    dsp/precoding/lane_frame.cc PROPERTIES COMPILE_OPTIONS "${SLM_KERNEL_OPTIONS}")
target_link_libraries(slm_dsp
    PUBLIC slm_dsp_options Volk::volk fmt::fmt PkgConfig::hwy Threads::Threads
    PRIVATE fftw3f::fftw3f gnuradio::gnuradio-fft PkgConfig::isal Boost::headers)
target_precompile_headers(slm_dsp PRIVATE ${slm_dsp_headers})

file(GLOB block_sources CONFIGURE_DEPENDS */*.cc)
list(REMOVE_ITEM block_sources ${dsp_sources})
add_library(gnuradio-slm SHARED ${block_sources})
target_include_directories(gnuradio-slm PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-slm PUBLIC cxx_std_17)
target_link_libraries(gnuradio-slm
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
    PRIVATE slm_dsp)
slm_share_headers(gnuradio-slm 16 ${slm_block_headers} <volk/volk_alloc.hh>)
set_target_properties(gnuradio-slm PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${abi_version})

install(TARGETS gnuradio-slm EXPORT gnuradio-slm)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio TYPE INCLUDE)
install(EXPORT gnuradio-slm NAMESPACE gnuradio:: FILE gnuradio-slmTargets.cmake
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-slm)

# find_package() serves a project that is about to be compiled, and its source goes on working with
# later versions. Only a finished binary is tied to the minor version.
include(CMakePackageConfigHelpers)
write_basic_package_version_file(gnuradio-slmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-slmConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-slmConfigVersion.cmake
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-slm)
