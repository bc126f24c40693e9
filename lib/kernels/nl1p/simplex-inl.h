// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_SIMPLEX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SIMPLEX_INL_H
#undef ONEBIT_SIMPLEX_INL_H
#else
#define ONEBIT_SIMPLEX_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Projects \p values onto { y >= 0, sum y = total }, which is max(values - threshold, 0).
 *
 * Newton's method finds the threshold from the last one, \p threshold, mostly in one step.
 * It is exact once the number of entries above the threshold stops changing.
 */
HWY_INLINE void project_onto_simplex(
    const float* values, size_t size, float total, float& threshold, float* projection)
{
    float level = threshold;
    size_t last_count = 0;
    for (size_t step = 0;; ++step) {
        const vec cut = splat(level);
        vec mass = zero();
        size_t count = 0;
        for (size_t i = 0; i < size; i += lanes) {
            const vec excess = hn::Max(load(values + i) - cut, zero());
            store(excess, projection + i);
            mass = mass + excess;
            count += hn::CountTrue(simd, load(values + i) > cut);
        }
        // After the first step the count can only fall, so a rise is rounding.
        if (step > 0 && (count == last_count || (step > 1 && count > last_count)))
            break;
        if (count == 0 && step > 0)
            break;
        if (count == 0) {
            level = *std::max_element(values, values + size) - total;
            last_count = size + 1;
            continue;
        }
        level += (sum(mass) - total) / count;
        last_count = count;
    }
    threshold = level;
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
