// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_BAND_PLAN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_BAND_PLAN_INL_H
#undef ONEBIT_BAND_PLAN_INL_H
#else
#define ONEBIT_BAND_PLAN_INL_H
#endif

#include "kernels/wideband/band_channel-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The stages of the pass across a band: the antennas, strongest first, each with the filter of
 * pass_filters in every bin. Here C^-1 has a bin in each lane.
 */
class band_plan
{
public:
    band_plan(const link_format& format, const fit_options& options)
        : d_format(format),
          d_options(options),
          d_band(format),
          d_channel(d_format, d_band, options.dac)
    {
    }

    band_plan(const band_plan&) = delete;

    //! As a worker gets it. Planning may take seconds, so it waits for update(), which can stop.
    void set_channel(const sample* taps, size_t num_users)
    {
        d_unplanned = taps;
        d_num_users = num_users;
    }

    //! Returns whether it has made a new plan. Once \p split is cancelled, none is of use.
    bool update(const loop_splitter& split)
    {
        if (!d_unplanned)
            return false;
        const size_t num_users = d_num_users;
        d_channel.assign(d_unplanned, num_users, split);
        const energy_order& order = d_channel.order();
        const size_t rank =
            fit_tuning::typical_last_rank(num_users, std::max<size_t>(order.num_live(), 1));
        const float error =
            fit_tuning::usual_error(order.energy_at(rank), num_users, d_channel.independence());
        const float ridge = std::max(
            wideband_tuning::ridge(d_band.share(), d_options.dac) * error,
            fit_tuning::least_ridge(num_users, num_stages(), d_options.dac, d_band.share()));
        d_filters.resize(num_stages() * d_channel.antenna_size());
        d_leverages.resize(num_stages() * d_band.num_groups() * lanes);
        split.run(d_band.num_groups(), [&](size_t first, size_t end) {
            for (size_t group = first; group < end; ++group)
                find_filters(group, ridge, split);
        });
        if (split.is_cancelled())
            return false;
        d_unplanned = nullptr;
        return true;
    }

    const link_format& format() const { return d_format; }
    const fit_options& options() const { return d_options; }
    const band& bins() const { return d_band; }
    size_t num_users() const { return d_num_users; }
    size_t num_stages() const { return d_format.num_antennas; }
    size_t column_size() const { return d_channel.column_size(); }

    size_t antenna_at(size_t stage) const
    {
        return d_channel.order().antenna_at(num_stages() - 1 - stage);
    }

    //! What H x would be with ideal DACs, for signals of unit power in time.
    double ideal_gain() const
    {
        const double power = std::max(d_channel.zero_forcing_power(), 1e-12);
        return std::sqrt(dac_format::power * num_stages() / power);
    }

    //! These two have a column for each group of bins.
    const float* channel_of(size_t stage) const { return d_channel.columns_of(antenna_at(stage)); }

    //! Unquantised, the antenna would send this filter's w^H r.
    const float* filter_of(size_t stage) const
    {
        return &d_filters[stage * d_channel.antenna_size()];
    }

    //! h^H C^-1 h: what the antenna's error costs the users, once the later ones have done their
    //! best.
    vec leverages_of(size_t stage, size_t group) const
    {
        return load(&d_leverages[(stage * d_band.num_groups() + group) * lanes]);
    }

private:
    HWY_NOINLINE void find_filters(size_t group, float ridge, const loop_splitter& split)
    {
        const size_t count = num_users();
        const vec own_cost =
            splat(wideband_tuning::own_cost(d_format, d_band.share(), d_options.dac));
        floats inverse(count * column_size());
        for (size_t user = 0; user < count; ++user)
            store(splat(1 / ridge), &inverse[user * column_size() + user * column_row]);

        for (size_t stage = num_stages(); stage-- > 0 && !split.is_cancelled();) {
            const float* h = channel_of(stage) + group * column_size();
            float* w = &d_filters[stage * d_channel.antenna_size() + group * column_size()];
            const float strength = d_channel.order().energy_at(num_stages() - 1 - stage) / count;
            const vec workload = splat(wideband_tuning::workload(d_format, strength));
            const vec leverages = workload * multiply(inverse.data(), h, w);
            store(leverages, &d_leverages[(stage * d_band.num_groups() + group) * lanes]);
            take_out(w, workload / (splat(1) + leverages), inverse.data());

            // Without the weights, w would undo the band's smooth edge.
            const vec factors = workload * d_band.weights(group) / (own_cost + leverages);
            for (size_t user = 0; user < count; ++user)
                store_row(load_row(w, user) * factors, w, user);
        }
    }

    //! Writes w = C^-1 h, and returns h^H w.
    HWY_INLINE vec multiply(const float* inverse, const float* h, float* w) const
    {
        const size_t count = num_users();
        vec leverages = zero();
        for (size_t row = 0; row < count; ++row, inverse += count * column_row) {
            product_sum product;
            for (size_t user = 0; user < count; ++user)
                product.add(load_row(inverse, user), load_row(h, user));
            const complex_vec own = product.plain();
            const complex_vec gain = load_row(h, row);
            store_row(own, w, row);
            leverages = hn::MulAdd(gain.im, own.im, hn::MulAdd(gain.re, own.re, leverages));
        }
        return hn::Max(leverages, zero());
    }

    //! C^-1 -= share w w^H.
    HWY_INLINE void take_out(const float* w, vec share, float* inverse) const
    {
        const size_t count = num_users();
        for (size_t row = 0; row < count; ++row, inverse += count * column_row) {
            const complex_vec own = load_row(w, row) * hn::Neg(share);
            for (size_t user = 0; user < count; ++user)
                store_row(
                    add_filtered(load_row(inverse, user), load_row(w, user), own), inverse, user);
        }
    }

    const link_format d_format;
    const fit_options d_options;
    const band d_band;
    const sample* d_unplanned = nullptr;
    size_t d_num_users = 0;
    band_channel d_channel;
    floats d_filters;
    floats d_leverages;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
