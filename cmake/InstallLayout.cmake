# SPDX-License-Identifier: GPL-3.0-or-later
# Where the Python package and the library go, relative to the prefix.

set(python_version ${Python_VERSION_MAJOR}.${Python_VERSION_MINOR})
if(SKBUILD)
    set(default_python_dir .)
    set(CMAKE_INSTALL_DATADIR ${SKBUILD_DATA_DIR}/share)
elseif(CMAKE_INSTALL_PREFIX MATCHES "^/usr/?$")
    set(default_python_dir lib/python3/dist-packages)
elseif(CMAKE_INSTALL_PREFIX MATCHES "^/usr/local/?$")
    set(default_python_dir lib/python${python_version}/dist-packages)
else()
    # What a venv and ~/.local use.
    set(default_python_dir lib/python${python_version}/site-packages)
endif()
set(GR_PYTHON_DIR "" CACHE STRING "Directory for Python packages; empty follows the prefix")
if(NOT GR_PYTHON_DIR)
    set(GR_PYTHON_DIR ${default_python_dir})
endif()
set(ONEBIT_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/onebit)

if(SKBUILD)
    set(ONEBIT_LIBRARY_DIR ${ONEBIT_PACKAGE_DIR})
else()
    set(ONEBIT_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
endif()

# The path from one installed directory to another, so that the tree can be moved.
function(installed_path_between result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} "${path}" PARENT_SCOPE)
endfunction()
