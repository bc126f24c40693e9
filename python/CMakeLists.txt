# SPDX-License-Identifier: GPL-3.0-or-later
pybind11_add_module(_native NO_EXTRAS
    bindings/module.cc bindings/solvers.cc bindings/streams.cc)
target_include_directories(_native PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(_native PRIVATE ONEBIT_VERSION="${PROJECT_VERSION}")
target_link_libraries(_native PRIVATE gnuradio-onebit)
installed_path_between(package_to_library ${ONEBIT_PACKAGE_DIR} ${ONEBIT_LIBRARY_DIR})
set_target_properties(_native PROPERTIES INSTALL_RPATH "$ORIGIN/${package_to_library}")

install(TARGETS _native LIBRARY DESTINATION ${ONEBIT_PACKAGE_DIR})
install(DIRECTORY onebit/ DESTINATION ${ONEBIT_PACKAGE_DIR} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY onebit_launcher DESTINATION ${GR_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)

# A wheel gets its command from pyproject.toml.
if(NOT SKBUILD)
    installed_path_between(bin_to_packages ${CMAKE_INSTALL_BINDIR} ${GR_PYTHON_DIR})
    configure_file(gr-onebit.in gr-onebit @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-onebit DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
