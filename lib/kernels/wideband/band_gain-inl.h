// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_BAND_GAIN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_BAND_GAIN_INL_H
#undef ONEBIT_BAND_GAIN_INL_H
#else
#define ONEBIT_BAND_GAIN_INL_H
#endif

#include "kernels/wideband/band_pass-inl.h"
#include "solvers/link/full_power.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Returns the antennas' mean |x|^2 for probes of random phases, on the bins that count.
HWY_NOINLINE double probed_power(const band_plan& plan,
                                 const error_shaping& shaping,
                                 band_pass& pass,
                                 double gain,
                                 cancellation& cancel)
{
    const band& bins = plan.bins();
    const size_t counted = std::max<size_t>(shaping.num_counted(), 1);
    const size_t num_probes = 1 + wideband_tuning::probed_values / (counted * plan.num_stages());
    random_numbers random;
    floats spectrum = bins.sequence();
    auto* values = reinterpret_cast<sample*>(spectrum.data());
    double total = 0;
    for (size_t probe = 0; probe < num_probes; ++probe) {
        for (size_t user = 0; user < plan.num_users(); ++user) {
            for (const size_t place : bins.inner_places())
                values[bins.first_bin(place / lanes) + place % lanes] =
                    std::polar<float>(shaping.mask()[place], M_PI * random.symmetric());
            pass.set_target(user, spectrum, gain * bins.length() / std::sqrt(counted));
        }
        pass.run({}, cancel);
        total += pass.mean_power();
    }
    return total / num_probes;
}

//! What H x is to be, in half steps, for signals of unit power in time. It may use up \p pass.
inline float band_gain(const band_plan& plan,
                       const error_shaping& shaping,
                       band_pass& pass,
                       cancellation& cancel)
{
    // In time, OFDM has the peaks of QAM for about so many users.
    constexpr double sharing_users = 4;
    const fit_options& options = plan.options();
    const double ideal = plan.ideal_gain() / options.dac.half_step();
    const double backoff_db = fit_tuning::backoff_db(options, plan.format(), sharing_users);
    const double gain = ideal * std::pow(10, -backoff_db / 20);
    if (options.dac.is_one_bit())
        return gain;
    const auto power_at = [&](double tried)
                              HWY_ATTR { return probed_power(plan, shaping, pass, tried, cancel); };
    return full_power_gain(ideal * fit_tuning::usual_gain(options.dac), gain, power_at);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
