// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_SIGMA_DELTA_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SIGMA_DELTA_INL_H
#undef ONEBIT_SIGMA_DELTA_INL_H
#else
#define ONEBIT_SIGMA_DELTA_INL_H
#endif

#include "kernels/fit/quantizers-inl.h"
#include "kernels/wideband/noise_filter.h"
#include "kernels/wideband/tuning.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * A sigma-delta modulator for I and another for Q. Each quantises what is wanted plus its
 * filtered past errors, so that the \p levels differ from the \p wanted values by filtered noise.
 *
 * Both arrays have I and Q in turn. The levels from \p first to \p free are given, and only bring
 * the filter to its state. Those from there to \p end are chosen.
 */
template <typename Quantizer>
void modulate(const Quantizer quantizer,
              const noise_filter& filter,
              const float* HWY_RESTRICT wanted,
              size_t first,
              size_t free,
              size_t end,
              float* HWY_RESTRICT levels)
{
    constexpr hn::CappedTag<float, 2> pair;
    constexpr size_t order = noise_filter_order;
    using parts = hn::Vec<decltype(pair)>;
    const parts limit = hn::Set(pair, wideband_tuning::feedback_limit);
    const parts reach = limit + hn::Set(pair, quantizer.highest());
    parts taps[order];
    for (size_t k = 0; k < order; ++k)
        taps[k] = hn::Set(pair, filter[k]);

    for (size_t part = 0; part < 2; part += hn::MaxLanes(pair)) {
        parts error = hn::Zero(pair);
        parts sums[order]; // Of the earlier errors' shares in the coming samples.
        for (parts& each : sums)
            each = hn::Zero(pair);
        // The last error comes in last, as all else waits for it.
        const auto input = [&](size_t t) HWY_ATTR {
            const parts known = hn::LoadU(pair, wanted + 2 * t + part) + sums[0];
#pragma GCC unroll 8
            for (size_t k = 1; k < order; ++k)
                sums[k - 1] = hn::MulAdd(taps[k], error, sums[k]);
            return hn::MulAdd(taps[0], error, known);
        };
        for (size_t t = first; t < free; ++t) {
            const parts sent = hn::LoadU(pair, levels + 2 * t + part);
            error = hn::Clamp(sent - input(t), hn::Neg(limit), limit);
        }
        for (size_t t = free; t < end; ++t) {
            const parts value = input(t);
            const parts sent = quantizer.nearest(pair, value);
            hn::StoreU(sent, pair, levels + 2 * t + part);
            error = sent - hn::Clamp(value, hn::Neg(reach), reach);
        }
    }
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
