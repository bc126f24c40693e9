// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_BAND_CHANNEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_BAND_CHANNEL_INL_H
#undef ONEBIT_BAND_CHANNEL_INL_H
#else
#define ONEBIT_BAND_CHANNEL_INL_H
#endif

#include "kernels/fit/antenna_order-inl.h"
#include "kernels/fit/user_weights.h"
#include "kernels/fit/zero_forcing-inl.h"
#include "kernels/wideband/band-inl.h"
#include "kernels/wideband/tuning.h"
#include "solvers/batch/loop_splitter.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * A channel's response in a band, times the band's weights and at unit RMS there. It has a column
 * for each antenna and group of bins.
 */
class band_channel
{
public:
    band_channel(const link_format& format, const band& bins, const dac_format& dac)
        : d_format(format), d_band(bins), d_dac(dac)
    {
    }

    //! \p taps are as a worker gets them. If \p split is cancelled, the result is of no use.
    void assign(const sample* taps, size_t num_users, const loop_splitter& split)
    {
        const size_t num_antennas = d_format.num_antennas;
        d_num_users = num_users;
        d_responses.resize(num_antennas * antenna_size());
        d_amplitudes.resize(num_users * num_antennas);
        split.run(num_antennas,
                  [&](size_t first, size_t end) { transform(taps, first, end, split); });
        const std::vector<double> factors = user_factors();
        split.run(num_antennas, [&](size_t first, size_t end) { weigh(factors, first, end); });
        d_order.assign(d_amplitudes.data(), num_users, num_antennas);

        std::vector<zero_forcing_cost> costs(
            std::min(d_band.inner_places().size(), wideband_tuning::costed_bins));
        split.run(costs.size(), [&](size_t first, size_t end) { cost(costs, first, end, split); });
        d_power = 0;
        d_independence = 0;
        for (const auto& each : costs) {
            d_power += each.power / costs.size();
            d_independence += each.independence / costs.size();
        }
    }

    size_t column_size() const { return d_num_users * column_row; }

    //! The floats in all columns of one antenna.
    size_t antenna_size() const { return d_band.num_groups() * column_size(); }

    const float* columns_of(size_t antenna) const { return &d_responses[antenna * antenna_size()]; }
    const energy_order& order() const { return d_order; }

    //! The means over the band of zero_forcing_cost's.
    double zero_forcing_power() const { return d_power; }
    float independence() const { return d_independence; }

private:
    HWY_NOINLINE void
    transform(const sample* taps, size_t first, size_t end, const loop_splitter& split)
    {
        const size_t num_antennas = d_format.num_antennas;
        floats delays = d_band.sequence();
        floats spectrum = d_band.sequence();
        for (size_t antenna = first; antenna < end && !split.is_cancelled(); ++antenna) {
            for (size_t user = 0; user < d_num_users; ++user) {
                for (size_t tap = 0; tap < size_t(d_format.num_taps); ++tap) {
                    const sample gain = taps[(tap * d_num_users + user) * num_antennas + antenna];
                    delays[2 * tap] = gain.real();
                    delays[2 * tap + 1] = gain.imag();
                }
                d_band.transform(delays, spectrum);
                float* column = &d_responses[antenna * antenna_size()];
                vec energies = zero();
                for (size_t group = 0; group < d_band.num_groups(); ++group) {
                    const complex_vec response =
                        d_band.read(spectrum, group) * d_band.weights(group);
                    store_row(response, column + group * column_size(), user);
                    energies += squared_modulus(response);
                }
                d_amplitudes[user * num_antennas + antenna] =
                    std::sqrt(sum(energies) / d_band.inner_places().size());
            }
        }
    }

    //! Returns what brings the rows to unit RMS, with user_weights(), and leaves their powers.
    std::vector<double> user_factors()
    {
        const size_t count = d_format.num_antennas;
        d_user_powers.resize(d_num_users);
        for (size_t user = 0; user < d_num_users; ++user)
            d_user_powers[user] = energy(&d_amplitudes[user * count], count) / count;
        const double total = std::accumulate(d_user_powers.begin(), d_user_powers.end(), 0.0);
        // A channel that lets nothing through in the band leaves only rounding there.
        const double mean = std::max(total / d_num_users, 1e-12);
        for (double& power : d_user_powers)
            power /= mean;

        std::vector<double> factors = user_weights(d_format, d_user_powers);
        factors.resize(d_num_users, 1);
        for (size_t user = 0; user < d_num_users; ++user) {
            d_user_powers[user] *= factors[user] * factors[user];
            factors[user] /= std::sqrt(mean);
        }
        return factors;
    }

    HWY_NOINLINE void weigh(const std::vector<double>& factors, size_t first, size_t end)
    {
        for (size_t antenna = first; antenna < end; ++antenna) {
            float* column = &d_responses[antenna * antenna_size()];
            for (size_t group = 0; group < d_band.num_groups(); ++group, column += column_size())
                for (size_t user = 0; user < d_num_users; ++user)
                    store_row(load_row(column, user) * splat(factors[user]), column, user);
            for (size_t user = 0; user < d_num_users; ++user)
                d_amplitudes[user * d_format.num_antennas + antenna] *= factors[user];
        }
    }

    //! Fills a part of \p costs, which are for evenly spaced bins.
    HWY_NOINLINE void cost(std::vector<zero_forcing_cost>& costs,
                           size_t first,
                           size_t end,
                           const loop_splitter& split) const
    {
        const size_t count = d_format.num_antennas;
        const auto& places = d_band.inner_places();
        const float ridge = fit_tuning::ridge(float(d_num_users) / count, d_dac, d_band.share());
        std::vector<sample> matrix(d_num_users * count);
        zero_forcing inverse;
        for (size_t i = first; i < end && !split.is_cancelled(); ++i) {
            const size_t place = places[(2 * i + 1) * places.size() / (2 * costs.size())];
            for (size_t antenna = 0; antenna < count; ++antenna) {
                const float* own =
                    columns_of(antenna) + place / lanes * column_size() + place % lanes;
                for (size_t user = 0; user < d_num_users; ++user, own += column_row)
                    matrix[user * count + antenna] = { own[0], own[lanes] };
            }
            costs[i] =
                inverse.cost_of(matrix.data(), d_num_users, count, ridge, d_user_powers.data());
        }
    }

    const link_format& d_format;
    const band& d_band;
    const dac_format d_dac;
    size_t d_num_users = 0;
    floats d_responses;
    std::vector<sample> d_amplitudes; //!< The RMS of each response, laid out like a flat channel.
    std::vector<double> d_user_powers;
    energy_order d_order;
    double d_power = 0;
    float d_independence = 0;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
