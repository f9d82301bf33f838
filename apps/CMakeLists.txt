# One copy runs from the build tree and one from the prefix; each finds its own package.
set(to_python ../python)
configure_file(gr_slm.in ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/gr_slm @ONLY)

file(RELATIVE_PATH to_python ${CMAKE_INSTALL_FULL_BINDIR} ${python_full_dir})
configure_file(gr_slm.in gr_slm @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_slm TYPE BIN)
