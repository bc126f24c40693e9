# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-onebit VERSION 1.3.0 LANGUAGES CXX C
        DESCRIPTION "One-bit massive MIMO precoding for GNU Radio")

option(ONEBIT_WARNINGS_AS_ERRORS "Stop at any compiler warning" OFF)
option(ONEBIT_TESTS "Build the C++ checks, for ctest" OFF)
option(ONEBIT_SOLVERS_ONLY "Build only the solvers, without GNU Radio or Python" OFF)
set(ONEBIT_BLOCKS "" CACHE STRING
    "Build the GNU Radio blocks: ON or OFF. Empty is ON, but under pip only if its Python has GNU Radio")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${ONEBIT_WARNINGS_AS_ERRORS}>:-Werror>)

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(Conda)
include(GNUInstallDirs)

find_package(Threads REQUIRED)
find_package(hwy 1.0.3 QUIET)
find_path(FFTW_INCLUDE_DIR fftw3.h)
find_library(FFTW_LIBRARY fftw3f)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads)
if(NOT (hwy_FOUND AND FFTW_INCLUDE_DIR AND FFTW_LIBRARY AND FFTW_THREADS_LIBRARY))
    message(FATAL_ERROR "Building needs Google Highway 1.0.3 or later and FFTW. "
                        "On Debian: apt install libhwy-dev libfftw3-dev. "
                        "With conda: conda install -c conda-forge libhwy fftw")
endif()
if(NOT ONEBIT_SOLVERS_ONLY)
    include(PythonAndGnuradio)
    include(InstallLayout)
endif()

add_subdirectory(lib)
if(ONEBIT_TESTS)
    enable_testing()
    add_subdirectory(tests/cpp)
endif()
if(ONEBIT_SOLVERS_ONLY)
    return()
endif()

add_subdirectory(python)
if(NOT with_blocks)
    return()
endif()

install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/onebit)
if(NOT SKBUILD)
    include(Packaging)
endif()
