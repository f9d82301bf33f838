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

# Most of the time for a block or a binding goes into templates of GNU Radio, fmt and pybind11, which
# a batch of files instantiates only once. So names in anonymous namespaces must differ among the
# files of a target. Without batches, a change to one file is rebuilt sooner.
function(slm_share_headers target batch_size)
    if(SLM_UNITY_BUILD)
        set_target_properties(${target} PROPERTIES
            UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE ${batch_size})
        # GCC takes the files of a batch for headers.
        target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
    else()
        target_precompile_headers(${target} PRIVATE ${ARGN})
    endif()
endfunction()
