// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_ERROR_SHAPING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_ERROR_SHAPING_INL_H
#undef ONEBIT_ERROR_SHAPING_INL_H
#else
#define ONEBIT_ERROR_SHAPING_INL_H
#endif

#include "kernels/wideband/band_plan-inl.h"
#include "kernels/wideband/noise_filter.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! How each antenna's errors act on its own later samples, given the bins that count just now.
class error_shaping
{
public:
    explicit error_shaping(const band_plan& plan) : d_plan(plan) {}

    //! \p mask has 1 for each of the band's lanes that counts and 0 for the others.
    void assign(floats mask, const loop_splitter& split)
    {
        const band& bins = d_plan.bins();
        d_mask = std::move(mask);
        d_num_counted = 0;
        for (const size_t place : bins.inner_places())
            d_num_counted += d_mask[place] != 0;
        const double share = std::max<double>(d_num_counted, 1) / bins.length();
        d_num_sweeps = wideband_tuning::num_sweeps(d_plan.options().effort, d_plan.format(), share);
        d_reach = std::min(wideband_tuning::flip_reach(share), bins.length() / 2);
        d_flip_costs.resize(d_plan.num_stages());
        d_flip_responses.assign(d_num_sweeps == 0 ? 0 : d_plan.num_stages() * 2 * response_size(),
                                0);

        if (d_plan.format().clean_bandwidth > 0)
            return d_noise_filters.assign(d_plan.num_stages(), clean_filter());
        d_noise_filters.resize(d_plan.num_stages());
        split.run(d_plan.num_stages(), [&](size_t first, size_t end) { shape(share, first, end); });
    }

    const floats& mask() const { return d_mask; }

    //! The bins of full weight that count.
    size_t num_counted() const { return d_num_counted; }

    //! The first, and the sweeps of flips.
    size_t num_passes() const { return 1 + d_num_sweeps; }

    const noise_filter& noise_filter_of(size_t stage) const { return d_noise_filters[stage]; }

    //! A flip lowers the error if the gradient h^H r is further than this against the sign.
    float flip_cost_of(size_t stage) const { return d_flip_costs[stage]; }

    //! What the next samples' gradients lose for a unit more in I or, with \p part 1, in Q.
    const float* flip_response_of(size_t stage, size_t part) const
    {
        return d_flip_responses.data() + (2 * stage + part) * response_size();
    }

    //! Its floats.
    size_t response_size() const { return padded(2 * d_reach); }

private:
    noise_filter clean_filter() const
    {
        using namespace wideband_tuning;
        const link_format& format = d_plan.format();
        const double clean = format.clean_bandwidth;
        cost_correlation costs{};
        add_band(clean, 1, costs);
        add_band(std::min(clean, adjacent_span * format.bandwidth), adjacent_cost, costs);
        return cheapest_noise_filter(costs, 1e-12, noise_gain(clean, d_plan.options().dac));
    }

    HWY_NOINLINE void shape(double share, size_t first, size_t end)
    {
        const band& bins = d_plan.bins();
        const double floor = wideband_tuning::noise_floor(share);
        const double gain = wideband_tuning::noise_gain(share, d_plan.options().dac);
        floats spectrum = bins.sequence();
        floats lags = bins.sequence();
        for (size_t stage = first; stage < end; ++stage) {
            for (size_t group = 0; group < bins.num_groups(); ++group)
                bins.write({ d_plan.leverages_of(stage, group) * scaled_mask(group), zero() },
                           spectrum,
                           group);
            bins.transform_back(spectrum, lags);
            cost_correlation costs{};
            for (size_t lag = 0; lag < std::min(costs.size(), bins.length() / 2 + 1); ++lag)
                costs[lag] = lags[2 * lag];
            d_noise_filters[stage] = cheapest_noise_filter(costs, floor, gain);
            if (d_num_sweeps == 0)
                continue;
            write_energies(stage, spectrum);
            bins.transform_back(spectrum, lags);
            keep_flip_response(stage, lags);
        }
    }

    //! With the scale of the inverse transform.
    HWY_INLINE vec scaled_mask(size_t group) const
    {
        return load(&d_mask[group * lanes]) * splat(1.0f / d_plan.bins().length());
    }

    HWY_INLINE void write_energies(size_t stage, floats& spectrum) const
    {
        const float* column = d_plan.channel_of(stage);
        for (size_t group = 0; group < d_plan.bins().num_groups(); ++group) {
            vec energies = zero();
            for (size_t user = 0; user < d_plan.num_users(); ++user)
                energies += squared_modulus(load_row(column, user));
            d_plan.bins().write({ energies * scaled_mask(group), zero() }, spectrum, group);
            column += d_plan.column_size();
        }
    }

    void keep_flip_response(size_t stage, const floats& lags)
    {
        d_flip_costs[stage] = lags[0];
        float* to_real = d_flip_responses.data() + 2 * stage * response_size();
        float* to_imaginary = to_real + response_size();
        for (size_t i = 0; i < 2 * d_reach; i += 2) {
            to_real[i] = lags[i + 2];
            to_real[i + 1] = lags[i + 3];
            to_imaginary[i] = -lags[i + 3];
            to_imaginary[i + 1] = lags[i + 2];
        }
    }

    const band_plan& d_plan;
    floats d_mask;
    size_t d_num_counted = 0;
    size_t d_num_sweeps = 0;
    std::vector<noise_filter> d_noise_filters;
    size_t d_reach = 0;
    std::vector<float> d_flip_costs;
    floats d_flip_responses;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
