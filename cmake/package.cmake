# The Debian package, which `./run package` builds for the prefix /usr.

slm_ask_python(python_range [[
import sys
major, minor = sys.version_info[:2]
print(f'python3 (>= {major}.{minor}~), python3 (<< {major}.{minor + 1})')
]])

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-slm contributors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GNU Radio blocks that lower the PAPR of OFDM")
set(CPACK_PACKAGE_DESCRIPTION
    "Selected mapping with a cyclically shifted IFFT, blind index detection, a\n"
    "packet modem, GRC blocks, C++ headers and the command gr_slm.")
string(JOIN "" CPACK_PACKAGE_DESCRIPTION ${CPACK_PACKAGE_DESCRIPTION})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${PROJECT_BINARY_DIR}/lib)
# With these, a package that links to the library depends on one that has the same soname.
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_PROVIDES libgnuradio-slm${abi_version})
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${Gnuradio_VERSION}), ${python_range}, python3-numpy, python3-tqdm")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-matplotlib)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, soapysdr-tools, uhd-host")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/debian/postinst
    ${CMAKE_CURRENT_LIST_DIR}/debian/prerm
    ${CMAKE_CURRENT_LIST_DIR}/debian/triggers)
include(CPack)
