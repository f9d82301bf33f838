# Conda turns a first line of over 127 characters into a call of env, which takes no flag.
string(LENGTH "${PYTHON_EXECUTABLE}" path_len)
if(path_len LESS 120)
    set(python_flag " -S")
endif()

# One copy runs from the build tree and one from the prefix; each finds its own package.
set(to_python ../python)
configure_file(gr_slm.in ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/gr_slm @ONLY)

file(RELATIVE_PATH to_python ${CMAKE_INSTALL_FULL_BINDIR} ${python_full_dir})
configure_file(gr_slm.in gr_slm @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_slm TYPE BIN)
