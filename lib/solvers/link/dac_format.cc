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
    } else if (dac.is_multi_bit()) {
        const auto* parts = reinterpret_cast<const Real*>(values);
        auto* levels = reinterpret_cast<float*>(rounded);
        const float half_step = dac.half_step();
        const Real last = (1 << (dac.bits() - 1)) - 1;
#pragma omp simd
        for (std::size_t i = 0; i < 2 * count; ++i) {
            const Real steps = std::abs(parts[i]) / (2 * half_step);
            const int outward = std::min(last, std::max(Real(0), steps));
            levels[i] = (2 * outward + 1) * (parts[i] < 0 ? -half_step : half_step);
        }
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
    return dac_format(phases, phases == 4 ? 1 : 0);
}

dac_format dac_format::with_bits(int bits)
{
    require_between("bits", bits, 1, 8);
    return dac_format(1 << 2 * bits, bits);
}

float dac_format::half_step() const
{
    constexpr float by_bits[] = { 0, 1, 0.58, 0.36, 0.2, 0.113, 0.0625, 0.034, 0.0185 };
    return by_bits[d_bits];
}

std::vector<sample> dac_format::levels() const
{
    std::vector<sample> all;
    const int side = 1 << d_bits;
    for (int index = 0; index < d_num_levels; ++index) {
        const sample odd(2 * (index / side) + 1 - side, 2 * (index % side) + 1 - side);
        all.push_back(is_multi_bit() ? odd * half_step() : level(index));
    }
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
