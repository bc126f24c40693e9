// SPDX-License-Identifier: GPL-3.0-or-later
// amp's constants. They were fitted on Rayleigh channels, for error rate against time.
#if defined(ONEBIT_RECIPES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_RECIPES_INL_H
#undef ONEBIT_RECIPES_INL_H
#else
#define ONEBIT_RECIPES_INL_H
#endif

#include "kernels/amp/message_passing-inl.h"
#include <gnuradio/onebit/solver.h>
#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! One run of message passing and the search after it.
struct recipe {
    //! For independent users, and with the target as a share of what zero forcing reaches.
    message_schedule messages;
    float choices = 0; //!< For the search, as a multiple of the usual number.
    size_t patience = 0;

    //! Correlated users make the iteration overshoot by about their crowding.
    message_schedule for_channel(float crowding, float level) const
    {
        const float stretch = std::clamp(crowding, 1.0f, 50.0f);
        message_schedule plan = messages;
        plan.iterations = plan.iterations * stretch + 0.5f;
        plan.damping = std::max(plan.damping / stretch, 0.02f);
        plan.target *= float(M_SQRT2) * level;
        return plan;
    }
};

/*!
 * Half the QAM spacing for a channel. Signs keep sqrt(2 / pi) of zero forcing's amplitude, and
 * must do so for vectors that need some \p spread more than its mean \p power.
 */
inline float qam_unit(const qam_levels& levels, float power, float spread, float evenness)
{
    const float deviations = levels.highest > 3 ? 3.07f : 1.75f;
    return 0.798f * evenness / std::sqrt(levels.energy * power * (1 + deviations * spread));
}

// The constants below were fitted to the error rate in Rayleigh fading. Each row has the
// iterations, damping, target, first and last memory, trust and steering, and then the search's two
// numbers.

//! \p load is users over antennas.
inline recipe first_recipe(const amp_options& options, bool qam, float load, float crowding)
{
    // Few iterations leave bad vectors unless the users are independent.
    const bool hasty = options.effort == amp_effort::low && crowding < 0.98f;
    if (qam)
        return { { hasty ? 14u : 26u, 0.72f, 1, 0.3f, 0.78f, 0.59f, 0.33f }, 1, hasty ? 6u : 20u };
    if (options.phases > 4)
        return { { hasty ? 10u : 20u, 1.1f, 0.75f, 0.15f, 0.92f, 0.83f }, 1, hasty ? 4u : 12u };
    if (!hasty)
        return { { 16, 1.1f, 0.66f, 0.12f, 1, 0.84f }, 0.85f, 11 };
    const size_t iterations = std::clamp(3.1f + 24 * load, 6.0f, 14.0f);
    return { { iterations, 1.07f, 0.61f, 0.1f, 0.93f, 0.66f }, 0.4f + load, 2 };
}

//! For a vector that came out badly, with ever more \p care.
inline recipe careful_recipe(bool qam, float care)
{
    const size_t patience = 10 + 5 * care;
    const float damping = 0.9f / care, trust = std::min(1.8f / care, 1.0f);
    if (qam)
        return { { size_t(28 * care), damping, 1, 0, 0.95f, trust, 0.4f }, 1, patience };
    return { { size_t(18 * care), damping, care > 1 ? 0.55f : 0.66f, 0, 0.95f, trust },
             1,
             patience };
}

//! For each of the many runs of a high effort.
inline recipe varied_recipe(bool qam)
{
    if (qam)
        return { { 40, 0.72f, 1, 0.2f, 0.78f, 0.6f, 0.33f }, 1, 100 };
    return { { 40, 0.95f, 0.59f, 0, 0.65f, 1.1f }, 1, 100 };
}

inline recipe ofdm_recipe(const amp_options& options, bool qam, int order)
{
    const size_t length = options.effort == amp_effort::low      ? 1
                          : options.effort == amp_effort::normal ? 2
                                                                 : 8;
    if (qam)
        return { { (order > 16 ? 20 : 13) * length, 0.66f, 1, 0.7f, 1.9f, 1.25f, 0.38f, 0.055f } };
    return { { 22 * length, 1, 0.71f, 0.37f, 1.05f, 1.13f } };
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
