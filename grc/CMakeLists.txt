set(grc_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
file(GLOB block_files CONFIGURE_DEPENDS *.block.yml)
install(FILES ${block_files} DESTINATION ${grc_dir})

set(advice_script ${PROJECT_SOURCE_DIR}/cmake/path_advice.cmake)
include(${advice_script})
slm_advise_on_paths(${PYTHON_EXECUTABLE} ${python_dir} ${grc_dir})
install(CODE "include([[${advice_script}]])
    slm_advise_on_paths([[${PYTHON_EXECUTABLE}]] [[${python_dir}]] [[${grc_dir}]])")
