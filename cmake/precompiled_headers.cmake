# Parsing these headers would take longer than compiling most of our files. The lists hold only
# other projects' headers, so that a change to one of ours rebuilds no more than it must.
set(slm_dsp_headers <algorithm> <array> <complex> <functional> <memory> <mutex> <numeric>
    <optional> <vector> <fmt/format.h> <volk/volk_alloc.hh>)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND slm_dsp_headers <immintrin.h>)
endif()
set(slm_block_headers <gnuradio/io_signature.h> <gnuradio/sync_block.h> <fmt/format.h>)
set(slm_binding_headers ${slm_block_headers}
    <pybind11/complex.h> <pybind11/numpy.h> <pybind11/pybind11.h> <pybind11/stl.h>)
