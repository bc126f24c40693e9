# SPDX-License-Identifier: GPL-3.0-or-later
# Run in the build folder: removes what the last install wrote, and the folders that were ours.

file(STRINGS install_manifest.txt installed)
set(own_folders)
foreach(path IN LISTS installed)
    file(REMOVE "$ENV{DESTDIR}${path}")
    if(path MATCHES "^(.*/(gnuradio/onebit|examples/onebit|onebit_launcher|cmake/gnuradio-onebit|doc/gr-onebit))/")
        list(APPEND own_folders "$ENV{DESTDIR}${CMAKE_MATCH_1}")
    endif()
endforeach()
file(REMOVE_RECURSE ${own_folders})
