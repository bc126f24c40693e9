// SPDX-License-Identifier: GPL-3.0-or-later
// Pulse shaping, and sampling through a matched filter.
#if defined(ONEBIT_FILTERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_FILTERS_INL_H
#undef ONEBIT_FILTERS_INL_H
#else
#define ONEBIT_FILTERS_INL_H
#endif

#include "kernels/kernels.h"
#include "kernels/simd/samples-inl.h"
#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

void interpolate(const filter_bank<float>& bank,
                 const sample* vectors,
                 size_t width,
                 size_t count,
                 sample* shaped)
{
    // Rows of any width are filtered as one flat array, in strips that stay in the cache.
    constexpr size_t chains = 4;
    const size_t row = 2 * width;
    const size_t strip = std::max<size_t>(2048 / row, 4);
    floats recent((strip + bank.length) * row + chains * lanes);
    floats sums(strip * row + chains * lanes);
    for (size_t start = 0; start < count; start += strip) {
        const size_t rows = std::min(strip, count - start);
        std::copy_n(reinterpret_cast<const float*>(vectors + start * width),
                    (rows + bank.length - 1) * row,
                    recent.begin());
        for (size_t phase = 0; phase < bank.phases; ++phase) {
            const float* taps = bank.taps + phase * bank.length;
            for (size_t i = 0; i < rows * row; i += chains * lanes) {
                vec totals[chains] = { zero(), zero(), zero(), zero() };
                for (size_t k = 0; k < bank.length; ++k)
                    for (size_t j = 0; j < chains; ++j)
                        totals[j] = hn::MulAdd(hn::LoadU(simd, &recent[i + j * lanes + k * row]),
                                               splat(taps[k]),
                                               totals[j]);
                for (size_t j = 0; j < chains; ++j)
                    store(totals[j], &sums[i + j * lanes]);
            }
            for (size_t t = 0; t < rows; ++t)
                std::copy_n(
                    &sums[t * row],
                    row,
                    reinterpret_cast<float*>(shaped + ((start + t) * bank.phases + phase) * width));
        }
    }
}

void resample(const filter_bank<sample>& bank,
              const sample* samples,
              double first,
              double step,
              size_t count,
              sample* values)
{
    for (size_t n = 0; n < count; ++n) {
        const double time = first + n * step;
        const auto whole = std::ptrdiff_t(time);
        const auto phase = std::ptrdiff_t((time - whole) * bank.phases);
        multiply_rows<1>(bank.taps + phase * bank.length, bank.length, samples + whole, values + n);
    }
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
