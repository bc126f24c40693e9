// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <algorithm>
#include <vector>

namespace gr::onebit {

/*!
 * One vector for each run of an oversampled waveform's that are alike. A level is measured on
 * these, or else a few fades would pass for pauses and jumps.
 */
class independent_vectors
{
public:
    static std::size_t run_length(const link_format& format) { return 1 / format.bandwidth; }

    //! Takes the last of each run, so that a burst shows in the run where it starts.
    independent_vectors(const link_format& format, const segment& vectors) : d_chosen(vectors)
    {
        const std::size_t run = run_length(format);
        if (run == 1)
            return;
        const std::size_t width = format.num_users;
        d_chosen.num_vectors = (vectors.num_vectors + run - 1) / run;
        d_symbols.resize(d_chosen.num_vectors * width);
        for (std::size_t i = 0; i < d_chosen.num_vectors; ++i) {
            const std::size_t last = std::min((i + 1) * run, vectors.num_vectors) - 1;
            std::copy_n(vectors.symbols + last * width, width, &d_symbols[i * width]);
        }
        d_chosen.symbols = d_symbols.data();
    }

    independent_vectors(const independent_vectors&) = delete;

    //! Only its channel and its symbols have a meaning.
    const segment& get() const { return d_chosen; }

private:
    segment d_chosen;
    std::vector<sample> d_symbols;
};

} // namespace gr::onebit
