set(build_package ${PROJECT_BINARY_DIR}/python/gnuradio/slm)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(slm_python NO_EXTRAS ${binding_sources})
target_link_libraries(slm_python PRIVATE gnuradio-slm $<LINK_ONLY:slm_dsp>)
# The analysis package shares some mathematics with the blocks that no public header offers.
target_include_directories(slm_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
# The bindings only pass arguments on, and optimising them doubles the build time.
target_compile_options(slm_python PRIVATE -O1)
slm_share_headers(slm_python 8 ${slm_binding_headers})

# A relative run path finds the library under any prefix, with no ldconfig.
file(RELATIVE_PATH to_library ${python_full_dir}/gnuradio/slm ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(slm_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${build_package}
    INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${to_library}")
install(TARGETS slm_python DESTINATION ${python_dir}/gnuradio/slm)

# Links make the package importable from the build tree, with PYTHONPATH=build/python.
file(GLOB_RECURSE python_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
    *.py *.pyi py.typed)
# The link to a file that has since been moved would lead nowhere.
file(GLOB_RECURSE old_links ${build_package}/*.py)
file(REMOVE ${old_links} ${build_package}/py.typed)
foreach(source ${python_sources})
    get_filename_component(folder ${source} DIRECTORY)
    file(MAKE_DIRECTORY ${build_package}/${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${build_package}/${source} SYMBOLIC)
    install(FILES ${source} DESTINATION ${python_dir}/gnuradio/slm/${folder})
endforeach()

# The licence doubles as the text that the demo sends.
configure_file(${PROJECT_SOURCE_DIR}/LICENSE ${build_package}/cli/demo.txt COPYONLY)
install(FILES ${build_package}/cli/demo.txt DESTINATION ${python_dir}/gnuradio/slm/cli)

file(WRITE ${build_package}/_version.py "__version__ = \"${PROJECT_VERSION}\"\n")
install(FILES ${build_package}/_version.py DESTINATION ${python_dir}/gnuradio/slm)

# A mismatch with GNU Radio shows only on import. Under a sanitizer or on another CPU, the module
# cannot be loaded in any case.
if(NOT CMAKE_CROSSCOMPILING AND NOT SLM_SANITIZE)
    set(stub ${build_package}/slm_python.pyi)
    add_custom_command(OUTPUT ${stub}
        DEPENDS slm_python gnuradio-slm ${PROJECT_SOURCE_DIR}/cmake/write_stubs.py
        COMMAND ${PYTHON_EXECUTABLE} -B ${PROJECT_SOURCE_DIR}/cmake/check_import.py
            ${PROJECT_BINARY_DIR}/python
        COMMAND ${PYTHON_EXECUTABLE} -B ${PROJECT_SOURCE_DIR}/cmake/write_stubs.py
            ${PROJECT_BINARY_DIR}/python
        COMMENT "Checking that gnuradio.slm imports, and writing its type stub" VERBATIM)
    add_custom_target(import_check ALL DEPENDS ${stub})
    install(FILES ${stub} DESTINATION ${python_dir}/gnuradio/slm OPTIONAL)
endif()
