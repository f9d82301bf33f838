# Everything that building, using and testing gr-slm needs from conda-forge. See docs/install.md.
name: gr-slm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - ccache
  - cmake
  - cxx-compiler
  - ninja
  - pkg-config
  - fftw
  - fmt
  - gnuradio >=3.10,<4
  - isa-l
  - libboost-devel
  - libhwy >=1.0.3
  - pybind11
  - volk
  - matplotlib-base
  - numpy
  - tqdm
  # These are for the tests alone.
  - cppunit
  - pytest
  - pytest-timeout
  - soapysdr
  # This is for ./run docs alone.
  - doxygen
