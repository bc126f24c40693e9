// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_GRID_FIT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_GRID_FIT_INL_H
#undef ONEBIT_GRID_FIT_INL_H
#else
#define ONEBIT_GRID_FIT_INL_H
#endif

#include "kernels/wideband/band_gain-inl.h"
#include "solvers/batch/worker.h"
#include "solvers/link/qam_levels.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! fit on OFDM. Behind its cyclic prefix, each symbol is a window that needs no guards.
class grid_fit final : public worker
{
public:
    grid_fit(const link_format& format, const fit_options& options)
        : d_plan(format, options),
          d_shaping(d_plan),
          d_pass(d_plan, d_shaping, 0),
          d_spectrum(d_plan.bins().sequence())
    {
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        d_plan.set_channel(channel, num_users);
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        d_has_gain &= !d_plan.update(loop_splitter(cancel));
        if (cancel.requested())
            return;
        floats filled = filled_subcarriers(symbols);
        if (d_plan.format().waveform) {
            // Its gain must not follow each symbol's fill, as reference symbols speak for all.
            if (!d_has_gain)
                find_gain(d_plan.bins().all_weights(), cancel);
            if (filled != d_shaping.mask())
                d_shaping.assign(std::move(filled), loop_splitter(cancel));
        } else if (!d_has_gain || filled != d_shaping.mask()) {
            find_gain(std::move(filled), cancel);
        }

        const size_t num_users = d_plan.num_users();
        for (size_t user = 0; user < num_users; ++user) {
            for (size_t bin = 0; bin < length; ++bin) {
                d_spectrum[2 * bin] = symbols[bin * num_users + user].real();
                d_spectrum[2 * bin + 1] = symbols[bin * num_users + user].imag();
            }
            d_pass.set_target(user, d_spectrum, d_factor);
        }
        d_pass.run({}, cancel);
        d_pass.write(length, antennas);
    }

private:
    //! A symbol of nothing but zeros is a pause, which must be quiet on all that are used.
    floats filled_subcarriers(const sample* symbols) const
    {
        const band& bins = d_plan.bins();
        const size_t num_users = d_plan.num_users();
        floats filled(bins.num_groups() * lanes);
        bool is_pause = true;
        for (const size_t place : bins.inner_places()) {
            const sample* own =
                symbols + (bins.first_bin(place / lanes) + place % lanes) * num_users;
            for (size_t user = 0; user < num_users && filled[place] == 0; ++user)
                filled[place] = own[user] != sample{};
            is_pause &= filled[place] == 0;
        }
        if (is_pause)
            std::fill(filled.begin(), filled.end(), 1);
        return filled;
    }

    void find_gain(floats filled, cancellation& cancel)
    {
        const link_format& format = d_plan.format();
        d_shaping.assign(std::move(filled), loop_splitter(cancel));
        const double counted = std::max<size_t>(d_shaping.num_counted(), 1);
        const double energy = format.qam ? qam_levels(format.order).energy : 1;
        const float gain = band_gain(d_plan, d_shaping, d_pass, cancel);
        d_factor = gain * format.subcarriers / std::sqrt(counted * energy);
        d_has_gain = !cancel.requested();
    }

    band_plan d_plan;
    error_shaping d_shaping;
    band_pass d_pass;
    floats d_spectrum;
    bool d_has_gain = false;
    float d_factor = 0;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
