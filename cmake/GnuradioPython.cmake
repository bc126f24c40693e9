# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that can import GNU Radio: the first on PATH often cannot.

if(NOT Python_EXECUTABLE)
    execute_process(COMMAND sh ${PROJECT_SOURCE_DIR}/scripts/find-python
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT found)
        message(FATAL_ERROR "No Python can import GNU Radio: install the package gnuradio, "
                            "or pass -DPython_EXECUTABLE=<its interpreter>.")
    endif()
    set(Python_EXECUTABLE ${found} CACHE FILEPATH "The Python that can import GNU Radio")
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
