// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <cmath>

namespace gr::onebit {

/*!
 * The two decision boundaries of the PSK symbol 1. A received value z has the coordinates
 * along * Re z -+ across * Im z in the basis that they span: the paper's alpha^A and
 * alpha^B. BPSK has one boundary, and the one coordinate Re z.
 */
struct psk_boundaries {
    explicit psk_boundaries(int order)
        : count(order == 2 ? 1 : 2),
          along(order == 2 ? 1 : 0.5 / std::cos(M_PI / order)),
          across(order == 2 ? 0 : 0.5 / std::sin(M_PI / order)),
          distance_per_margin(order == 2 ? 1 : std::sin(2 * M_PI / order)),
          correlation(order == 2 ? 0 : -std::cos(2 * M_PI / order))
    {
    }

    float margin(sample z) const { return along * z.real() - across * std::abs(z.imag()); }

    float distance(sample z, std::size_t side) const
    {
        return distance_per_margin * (along * z.real() + (side ? across : -across) * z.imag());
    }

    std::size_t count;
    float along;
    float across;
    float distance_per_margin;
    float correlation; //!< The cosine between the two boundaries' normals.
};

} // namespace gr::onebit
