# SPDX-License-Identifier: GPL-3.0-or-later
add_executable(solver_parts solver_parts.cc
    ${PROJECT_SOURCE_DIR}/lib/solvers/link/dac_format.cc
    ${PROJECT_SOURCE_DIR}/lib/solvers/ofdm/fourier.cc)
target_include_directories(solver_parts PRIVATE .)
target_link_libraries(solver_parts PRIVATE onebit-kernel-settings)
add_test(NAME solver_parts COMMAND solver_parts)

add_executable(solver_checks solver_checks.cc)
target_link_libraries(solver_checks PRIVATE onebit-solvers)
add_test(NAME solver_checks COMMAND solver_checks)

if(TARGET gnuradio-onebit)
    add_executable(shared_planner shared_planner.cc)
    target_link_libraries(shared_planner PRIVATE gnuradio-onebit gnuradio::gnuradio-fft)
    add_test(NAME shared_planner COMMAND shared_planner)
endif()
