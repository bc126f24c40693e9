# SPDX-License-Identifier: GPL-3.0-or-later
# In an active conda environment that has GNU Radio, builds against it and installs into it.

file(GLOB conda_gnuradio "$ENV{CONDA_PREFIX}/conda-meta/gnuradio-core-*.json")
if(conda_gnuradio)
    set(conda_prefix "$ENV{CONDA_PREFIX}")
    list(APPEND CMAKE_PREFIX_PATH "${conda_prefix}")
    set(CMAKE_INSTALL_LIBDIR lib CACHE PATH "Directory for libraries; conda has no lib64")
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set(CMAKE_INSTALL_PREFIX "${conda_prefix}" CACHE PATH "Where to install" FORCE)
    endif()
endif()
