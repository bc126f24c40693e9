# SPDX-License-Identifier: GPL-3.0-or-later
# Run in the build folder: removes what the last install wrote, and our folders if that empties them.

file(STRINGS install_manifest.txt installed ENCODING UTF-8)
set(own_folders)
foreach(path IN LISTS installed)
    file(REMOVE "$ENV{DESTDIR}${path}")
    get_filename_component(folder "$ENV{DESTDIR}${path}" DIRECTORY)
    if(path MATCHES "/__init__\\.py$")
        file(REMOVE_RECURSE "${folder}/__pycache__")
    endif()
    if(folder MATCHES "/(gnuradio/onebit|examples/onebit|onebit_launcher|cmake/gnuradio-onebit|doc/gr-onebit)(/|$)")
        list(APPEND own_folders "${folder}")
    endif()
endforeach()
# The deepest first. rmdir leaves any that holds other files.
list(SORT own_folders ORDER DESCENDING)
execute_process(COMMAND rmdir ${own_folders} ERROR_QUIET)
