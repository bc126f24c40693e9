# SPDX-License-Identifier: GPL-3.0-or-later
add_library(onebit-solvers OBJECT
    kernels/instruction_set.cc
    kernels/kernels.cc
    solvers/batch_solver.cc
    solvers/link.cc
    solvers/problem_feeder.cc
    solvers/solver.cc
    solvers/thread_pool.cc)
target_include_directories(onebit-solvers PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(onebit-solvers PUBLIC hwy::hwy Threads::Threads)
# Limited range: complex products need no NaN recovery, as every input is checked finite.
target_compile_options(onebit-solvers PRIVATE -fopenmp-simd -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_compile_options(onebit-solvers PRIVATE
    "SHELL:-include ${CMAKE_CURRENT_SOURCE_DIR}/kernels/targets.h")

add_library(gnuradio-onebit SHARED blocks/channel_state.cc blocks/onebit_precoder_impl.cc)
target_link_libraries(gnuradio-onebit PUBLIC gnuradio::gnuradio-runtime PRIVATE onebit-solvers)
target_include_directories(gnuradio-onebit PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

install(TARGETS gnuradio-onebit EXPORT onebit LIBRARY DESTINATION ${ONEBIT_LIBRARY_DIR})
# A wheel holds no symbolic links and no headers.
if(NOT SKBUILD)
    set_target_properties(gnuradio-onebit PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endif()
