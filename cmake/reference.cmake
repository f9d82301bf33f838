# The target docs, which builds the reference of the public headers if Doxygen is installed.

find_package(Doxygen QUIET)
if(NOT DOXYGEN_FOUND)
    return()
endif()

set(DOXYGEN_PROJECT_BRIEF "GNU Radio blocks that lower the PAPR of OFDM")
set(DOXYGEN_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/reference)
set(DOXYGEN_STRIP_FROM_PATH ${PROJECT_SOURCE_DIR}/include)
set(DOXYGEN_STRIP_FROM_INC_PATH ${PROJECT_SOURCE_DIR}/include)
set(DOXYGEN_MACRO_EXPANSION YES)
set(DOXYGEN_PREDEFINED SLM_API=)
set(DOXYGEN_HAVE_DOT NO)
set(DOXYGEN_QUIET YES)
set(DOXYGEN_WARN_AS_ERROR FAIL_ON_WARNINGS)
# An accessor that is named after an argument is listed without a comment of its own.
set(DOXYGEN_EXTRACT_ALL YES)
doxygen_add_docs(docs ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_LIST_DIR}/reference.dox
    COMMENT "Writing ${DOXYGEN_OUTPUT_DIRECTORY}/html/index.html")
