find_package(Boost QUIET COMPONENTS program_options)
if(TARGET Boost::program_options)
    add_executable(slm_bench slm_bench.cc conventional_slm.cc)
    target_link_libraries(slm_bench PRIVATE slm_dsp fftw3f::fftw3f Boost::program_options)
else()
    add_custom_target(slm_bench VERBATIM
        COMMAND ${CMAKE_COMMAND} -E echo "slm_bench needs Boost.ProgramOptions. Install it first."
        COMMAND ${CMAKE_COMMAND} -E false)
endif()

add_executable(decoder_bench decoder_bench.cc)
target_link_libraries(decoder_bench PRIVATE slm_dsp)

add_custom_target(benchmarks DEPENDS slm_bench decoder_bench)
