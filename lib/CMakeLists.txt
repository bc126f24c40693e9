# SPDX-License-Identifier: GPL-3.0-or-later
add_library(onebit-arithmetic INTERFACE)
# Limited range: complex products need no NaN recovery, as every input is checked finite.
target_compile_options(onebit-arithmetic INTERFACE -fopenmp-simd -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

add_library(onebit-kernel-settings INTERFACE)
target_include_directories(onebit-kernel-settings INTERFACE . ${PROJECT_SOURCE_DIR}/include ${FFTW_INCLUDE_DIR})
target_link_libraries(onebit-kernel-settings INTERFACE
    onebit-arithmetic hwy::hwy ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads)

add_library(onebit-solvers OBJECT
    kernels/amp/amp.cc
    kernels/instruction_set.cc
    kernels/kernels.cc
    kernels/nl1p/nl1p.cc
    kernels/wideband/noise_filter.cc
    kernels/wideband/wideband.cc
    solvers/batch/batch_solver.cc
    solvers/batch/cores.cc
    solvers/batch/problem_feeder.cc
    solvers/batch/thread_pool.cc
    solvers/level/level_check.cc
    solvers/level/level_tracker.cc
    solvers/level/levelled.cc
    solvers/level/signal_level.cc
    solvers/link/dac_format.cc
    solvers/link/expected_errors.cc
    solvers/link/full_power.cc
    solvers/link/link.cc
    solvers/link/reception.cc
    solvers/memo.cc
    solvers/nl1p_retry.cc
    solvers/ofdm/fourier.cc
    solvers/solver.cc
    solvers/windows/handover.cc)
target_link_libraries(onebit-solvers PUBLIC onebit-kernel-settings)
if(ONEBIT_SOLVERS_ONLY)
    return()
endif()

function(install_library name)
    target_compile_features(${name} PUBLIC cxx_std_17)
    target_include_directories(${name} PUBLIC
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    set_target_properties(${name} PROPERTIES INSTALL_RPATH "$ORIGIN")
    install(TARGETS ${name} EXPORT onebit LIBRARY DESTINATION ${ONEBIT_LIBRARY_DIR})
    # A wheel holds no symbolic links.
    if(NOT SKBUILD)
        set_target_properties(${name} PROPERTIES
            VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    endif()
endfunction()

add_library(gnuradio-onebit-solvers SHARED)
target_link_libraries(gnuradio-onebit-solvers PRIVATE onebit-solvers)
install_library(gnuradio-onebit-solvers)

if(with_blocks)
    add_library(gnuradio-onebit SHARED
        blocks/antenna_ports.cc
        blocks/channel_state.cc
        blocks/margin_meter.cc
        blocks/onebit_precoder_impl.cc
        blocks/onebit_precoder_windows.cc
        blocks/segmenter.cc
        blocks/packet_queues.cc
        blocks/shared_planner.cc
        blocks/window_queue.cc
        network/packet_reader.cc
        network/user_queue.cc)
    target_include_directories(gnuradio-onebit PRIVATE .)
    target_link_libraries(gnuradio-onebit PUBLIC gnuradio::gnuradio-runtime gnuradio-onebit-solvers
        PRIVATE gnuradio::gnuradio-fft)
    set_target_properties(gnuradio-onebit PROPERTIES UNITY_BUILD ON) # Reads GNU Radio's headers once.
    install_library(gnuradio-onebit)
endif()

if(NOT SKBUILD)
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endif()
