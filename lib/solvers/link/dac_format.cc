// SPDX-License-Identifier: GPL-3.0-or-later
#include "solvers/require.h"
#include <gnuradio/onebit/dac_format.h>
#include <algorithm>

namespace gr::onebit {
namespace {

template <typename Real>
void round_to(const dac_format& dac,
              const std::complex<Real>* values,
              std::size_t count,
              sample* rounded)
{
    if (dac.is_ideal()) {
        std::transform(values, values + count, rounded, [](auto value) { return sample(value); });
    } else if (dac.is_one_bit()) {
        // In the values' own precision, where the tiniest still has its sign.
        const auto* parts = reinterpret_cast<const Real*>(values);
        auto* signs = reinterpret_cast<float*>(rounded);
#pragma omp simd
        for (std::size_t i = 0; i < 2 * count; ++i)
            signs[i] = parts[i] < 0 ? -1 : 1;
    } else {
        const std::vector<sample> levels = dac.levels();
        for (std::size_t i = 0; i < count; ++i)
            rounded[i] = levels[dac.nearest_index(sample(values[i]))];
    }
}

} // namespace

dac_format dac_format::with_phases(int phases)
{
    const bool is_allowed = phases >= 4 && phases <= 64 && (phases & (phases - 1)) == 0;
    require(is_allowed, "phases", phases, "4, 8, 16, 32 or 64");
    return dac_format(phases);
}

std::vector<sample> dac_format::levels() const
{
    std::vector<sample> all;
    for (int index = 0; index < d_num_levels; ++index)
        all.push_back(level(index));
    return all;
}

void dac_format::round(const sample* values, std::size_t count, sample* rounded) const
{
    round_to(*this, values, count, rounded);
}

void dac_format::round(const std::complex<double>* values, std::size_t count, sample* rounded) const
{
    round_to(*this, values, count, rounded);
}

} // namespace gr::onebit
