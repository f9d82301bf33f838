# How anything that includes lib/dsp is compiled, for this CPU or for another.
add_library(slm_dsp_options INTERFACE)
target_include_directories(slm_dsp_options INTERFACE
    ${CMAKE_CURRENT_LIST_DIR}/../lib ${CMAKE_CURRENT_LIST_DIR}/../include)

# Without it, every std::complex product calls a library function to sort out NaN.
# Clang has the option from version 18 on.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" OR
   (CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 18))
    target_compile_options(slm_dsp_options INTERFACE -fcx-limited-range)
endif()

# Lets sqrt and lrint be single instructions. Their results stay the same.
target_compile_options(slm_dsp_options INTERFACE -fno-math-errno)

# The kernels keep vectors in arrays, which scalable vectors do not allow. SSSE3 would add
# build time for CPUs from before 2010, which run the scalar kernels instead. Highway numbers
# its four later variants of AVX-512 below HWY_AVX3, and the kernels use none of their additions.
target_compile_definitions(slm_dsp_options INTERFACE
    "HWY_DISABLED_TARGETS=((HWY_AVX3-1)|HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
