# SPDX-License-Identifier: GPL-3.0-or-later
# What an installation needs beyond its files: find_package, uninstall, and a .deb.

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-onebit)
install(EXPORT onebit NAMESPACE gnuradio:: DESTINATION ${config_dir}
        FILE gnuradio-onebitTargets.cmake)
write_basic_package_version_file(gnuradio-onebitConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES cmake/gnuradio-onebitConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-onebitConfigVersion.cmake
        DESTINATION ${config_dir})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/gr-onebit RENAME copyright)
install(CODE "message(STATUS \"Run \${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_BINDIR}/gr-onebit \"
                             \"doctor: it prints any path that Python or GRC still needs.\")")

add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "gr-onebit contributors" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY ${PROJECT_DESCRIPTION})
set(CPACK_PACKAGE_DESCRIPTION "Blocks, a Python module and a command for one-bit DACs.")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${Gnuradio_VERSION})"
    "python3 (>= ${python_version})" "python3 (<< ${Python_VERSION_MAJOR}.${next_minor})"
    python3-h5py python3-joblib python3-matplotlib python3-numpy python3-scipy
    python3-prettytable python3-psutil python3-threadpoolctl python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/debian/prerm
                                       ${PROJECT_SOURCE_DIR}/cmake/debian/triggers)
include(CPack)
