add_executable(slm_bench slm_bench.cc conventional_slm.cc)
target_link_libraries(slm_bench PRIVATE slm_dsp fftw3f::fftw3f Boost::program_options)

add_executable(decoder_bench decoder_bench.cc)
target_link_libraries(decoder_bench PRIVATE slm_dsp)

add_custom_target(benchmarks DEPENDS slm_bench decoder_bench)
