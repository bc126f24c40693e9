// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>

namespace gr::onebit {

//! Returns the \p count vectors from \p first on.
inline segment
part_of(const link_format& format, segment vectors, std::size_t first, std::size_t count)
{
    vectors.symbols += first * format.num_users;
    if (vectors.signs)
        vectors.signs += first * packed_length(format.num_antennas);
    else if (vectors.antennas)
        vectors.antennas += first * format.num_antennas;
    vectors.num_vectors = count;
    return vectors;
}

} // namespace gr::onebit
