# SPDX-License-Identifier: GPL-3.0-or-later
# Gives the target gnuradio::gnuradio-onebit. The project must enable the languages C and CXX.

include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10.5)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-onebitTargets.cmake)
