# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-onebit VERSION 1.0.0 LANGUAGES CXX C
        DESCRIPTION "One-bit massive MIMO precoding for GNU Radio")

option(ONEBIT_WARNINGS_AS_ERRORS "Stop at any compiler warning" OFF)
option(ONEBIT_TESTS "Build the C++ checks, for ctest" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${ONEBIT_WARNINGS_AS_ERRORS}>:-Werror>)

include(GNUInstallDirs)
list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(GnuradioPython)

find_package(Threads REQUIRED)
find_package(hwy 1.0.3 REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)
find_package(pybind11 REQUIRED)
# GNU Radio's own Python search would clash with the one above.
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
find_package(Gnuradio 3.10.5 REQUIRED)

include(InstallLayout)
add_subdirectory(lib)
add_subdirectory(python)
if(ONEBIT_TESTS)
    enable_testing()
    add_subdirectory(tests/cpp)
endif()

install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/onebit
        FILES_MATCHING PATTERN *.grc)
