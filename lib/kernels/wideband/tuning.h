// SPDX-License-Identifier: GPL-3.0-or-later
// The constants of fit across a band, which is `share` of all frequencies. band_pass-inl.h has the
// method.
#pragma once

#include "kernels/fit/tuning.h"

namespace gr::onebit::wideband_tuning {

//! The pass's ridge, as a share of fit_tuning::usual_error().
inline float ridge(double share, const dac_format& dac)
{
    return 0.25 * std::pow(share, 1.5) * std::pow(dac.half_step(), 2);
}

//! Zero forcing's power is the mean over at most so many frequencies.
inline constexpr std::size_t costed_bins = 128;

/*!
 * What a unit of an antenna's own error costs, beside its leverage. Below 1 the early antennas
 * send more than their share, which leaves the last ones range to make up for errors.
 */
inline float own_cost(const link_format& format, double share, const dac_format& dac)
{
    if (format.clean_bandwidth > 0 || dac.is_multi_bit())
        return 1;
    return std::clamp(0.15 / std::sqrt(share), 0.25, 1.0);
}

//! The same for its noise filter, which spends range on a lower cost.
inline double noise_floor(double share) { return std::min(0.15, share); }

/*!
 * The part of its least-squares share that an antenna gets, whose energy is \p strength times the
 * mean. One that overloads soils the clean band, where no other can make up for it.
 */
inline float workload(const link_format& format, float strength)
{
    return format.clean_bandwidth > 0 && strength > 1 ? 1 / std::sqrt(strength) : 1;
}

//! The most that a noise filter may multiply the error's power by. With 10% more, one bit
//! overloads, and with 40% more, three do. Finer DACs would only get worse seams from more.
inline double noise_gain(double share, const dac_format& dac)
{
    if (dac.is_multi_bit())
        return dac.bits() == 2 ? 4 : 8;
    return std::min(2.1 + 3 * share, 2.6);
}

//! In a clean band, error costs so much more within so many bandwidths, up to the next channels'
//! ends.
inline constexpr double adjacent_cost = 5;
inline constexpr double adjacent_span = 3.25;

//! The most error that a modulator feeds back. With more it would not recover from a peak.
inline constexpr float feedback_limit = 2.5;

//! With more bits, the probes for a channel's gain fill at least so many bins of all antennas.
inline constexpr std::size_t probed_values = 4096;

//! The samples after a flip whose gradient it is taken to change.
inline std::size_t flip_reach(double share) { return 8 / share; }

//! Sweeps gain up to 2 dB where little of the spectrum is free. They would soil a clean band.
inline std::size_t num_sweeps(amp_effort effort, const link_format& format, double share)
{
    constexpr std::size_t in_a_wide_band[] = { 0, 2, 10, 30 };
    constexpr std::size_t in_a_narrower_one[] = { 0, 1, 5, 15 };
    if (format.clean_bandwidth > 0)
        return 0;
    return (share > 0.75 ? in_a_wide_band : in_a_narrower_one)[int(effort)];
}

} // namespace gr::onebit::wideband_tuning
