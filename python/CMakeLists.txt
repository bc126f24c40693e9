# SPDX-License-Identifier: GPL-3.0-or-later
installed_path_between(package_to_library ${ONEBIT_PACKAGE_DIR} ${ONEBIT_LIBRARY_DIR})

function(add_extension name library)
    pybind11_add_module(${name} NO_EXTRAS ${ARGN})
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    target_link_libraries(${name} PRIVATE ${library})
    target_compile_definitions(${name} PRIVATE ${pybind11_abi_tags})
    # As one file, because reading pybind11 takes most of the time.
    set_target_properties(${name} PROPERTIES UNITY_BUILD ON INSTALL_RPATH "$ORIGIN/${package_to_library}")
    install(TARGETS ${name} LIBRARY DESTINATION ${ONEBIT_PACKAGE_DIR})
endfunction()

# A sweep resumes only with the solvers that began it, which the version number cannot tell.
file(GLOB_RECURSE solver_sources ${PROJECT_SOURCE_DIR}/lib/kernels/* ${PROJECT_SOURCE_DIR}/lib/solvers/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${solver_sources})
foreach(source IN LISTS solver_sources)
    file(SHA256 ${source} source_hash)
    string(SHA256 solvers_hash "${solvers_hash}${source_hash}")
endforeach()

add_extension(_native gnuradio-onebit-solvers
    bindings/adaptive.cc bindings/channel.cc bindings/dac.cc bindings/filters.cc bindings/native.cc
    bindings/receiver.cc bindings/solvers.cc
    ${PROJECT_SOURCE_DIR}/lib/adaptive/scheduler.cc ${PROJECT_SOURCE_DIR}/lib/receiver/equalizer.cc)
target_link_libraries(_native PRIVATE onebit-arithmetic)
target_compile_definitions(_native PRIVATE
    ONEBIT_VERSION="${PROJECT_VERSION}" ONEBIT_SOLVERS_HASH="${solvers_hash}")
if(with_blocks)
    add_extension(_streams gnuradio-onebit bindings/network.cc bindings/streams.cc)
endif()

# There is no gnuradio/__init__.py among these: it would hide GNU Radio.
install(DIRECTORY onebit/ DESTINATION ${ONEBIT_PACKAGE_DIR} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY onebit_launcher DESTINATION ${GR_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)

# A wheel gets its command from pyproject.toml.
if(NOT SKBUILD)
    installed_path_between(bin_to_packages ${CMAKE_INSTALL_BINDIR} ${GR_PYTHON_DIR})
    configure_file(gr-onebit.in gr-onebit @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-onebit DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
