# SPDX-License-Identifier: GPL-3.0-or-later
# Finds Python, pybind11 and GNU Radio, and sets with_blocks.

if(NOT ONEBIT_BLOCKS STREQUAL "")
    set(with_blocks ${ONEBIT_BLOCKS})
elseif(SKBUILD)
    # -E, because pip hides the environment's packages from a build through PYTHONPATH. Found and
    # not imported, because a broken GNU Radio should be mended and not silently done without.
    execute_process(COMMAND ${Python_EXECUTABLE} -E -P -c
                            "from importlib.util import find_spec; find_spec('gnuradio.gr').name"
                    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
    string(COMPARE EQUAL "${status}" 0 with_blocks)
else()
    set(with_blocks ON)
endif()

# The first Python on PATH often cannot import GNU Radio.
if(with_blocks AND NOT Python_EXECUTABLE)
    execute_process(COMMAND sh ${PROJECT_SOURCE_DIR}/scripts/find-python
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT found)
        message(FATAL_ERROR "No Python can import GNU Radio: install the package gnuradio, "
                            "or pass -DPython_EXECUTABLE=<its interpreter>.")
    endif()
    set(Python_EXECUTABLE ${found} CACHE FILEPATH "The Python that can import GNU Radio")
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)

if(NOT with_blocks)
    message(STATUS "Building the solvers alone, without the GNU Radio blocks")
    # An older one misreads the arrays of NumPy 2.
    find_package(pybind11 2.12 REQUIRED)
    return()
endif()

# It must be the pybind11 that GNU Radio was built with, and not the one that pip brought.
if(SKBUILD)
    set(not_from_pip NO_CMAKE_PATH NO_PACKAGE_ROOT_PATH)
endif()
find_package(pybind11 CONFIG REQUIRED HINTS ${conda_prefix} ${not_from_pip})
# GNU Radio's own Python search would clash with the one above.
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
find_package(Gnuradio 3.10.5 REQUIRED COMPONENTS fft)

# Modules share types only under the same ABI tags. conda-forge's GNU Radio blanks the compiler's.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blanked_tags REGEX "PYBIND11_COMPILER_TYPE=\"\"")
if(blanked_tags)
    set(pybind11_abi_tags PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()
