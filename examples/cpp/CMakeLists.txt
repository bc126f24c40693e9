# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(onebit-example C CXX)

find_package(Gnuradio 3.10.5 REQUIRED COMPONENTS blocks)
find_package(gnuradio-onebit 1 REQUIRED)

add_executable(onebit-example main.cc)
target_link_libraries(onebit-example PRIVATE gnuradio::gnuradio-onebit gnuradio::gnuradio-blocks)
