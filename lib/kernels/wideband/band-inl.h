// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_BAND_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_BAND_INL_H
#undef ONEBIT_BAND_INL_H
#else
#define ONEBIT_BAND_INL_H
#endif

#include "kernels/fit/cancellation_step-inl.h"
#include "solvers/ofdm/fourier.h"
#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Reads `lanes` values that have I and Q in turn.
HWY_INLINE complex_vec load_samples(const float* parts)
{
    vec re = zero();
    vec im = zero();
    hn::LoadInterleaved2(simd, parts, re, im);
    return { re, im };
}

HWY_INLINE void store_samples(complex_vec values, float* parts)
{
    hn::StoreInterleaved2(values.re, values.im, simd, parts);
}

HWY_INLINE complex_vec operator*(complex_vec values, vec factors)
{
    return { values.re * factors, values.im * factors };
}

/*!
 * The bins of an FFT in which distortion counts, each with a weight from 0 to 1. They are kept in
 * groups, with a bin in each lane, and groups of no weight are left out.
 */
class band
{
public:
    explicit band(const link_format& format)
        : d_length(format.subcarriers > 0 ? format.subcarriers : format.windows().length)
    {
        const floats weights = format.subcarriers > 0 ? of_grid(format) : of_stream(format);
        for (size_t first = 0; first < d_length; first += lanes) {
            if (largest(load(&weights[first])) == 0)
                continue;
            d_first_bins.push_back(first);
            d_weights.insert(d_weights.end(), &weights[first], &weights[first] + lanes);
        }
        for (size_t place = 0; place < d_weights.size(); ++place)
            if (d_weights[place] == 1)
                d_inner_places.push_back(place);

        floats from = sequence();
        floats to = sequence();
        using direction = contiguous_fourier::direction;
        d_forward.emplace(d_length, from.data(), to.data());
        d_inverse.emplace(d_length, from.data(), to.data(), direction::inverse);
    }

    size_t length() const { return d_length; }
    size_t num_groups() const { return d_first_bins.size(); }
    size_t first_bin(size_t group) const { return d_first_bins[group]; }
    vec weights(size_t group) const { return load(&d_weights[group * lanes]); }
    const floats& all_weights() const { return d_weights; }

    //! The bins of full weight, each as group * lanes + lane.
    const std::vector<size_t>& inner_places() const { return d_inner_places; }

    //! Theirs among all bins.
    double share() const { return double(d_inner_places.size()) / d_length; }

    //! Returns zeros for a signal or a spectrum, with I and Q in turn and \p spare samples more.
    floats sequence(size_t spare = 0) const { return floats(2 * padded(d_length + spare)); }

    //! Neither transform is scaled.
    void transform(floats& signal, floats& spectrum) const
    {
        d_forward->run(signal.data(), spectrum.data());
    }

    void transform_back(floats& spectrum, floats& signal) const
    {
        d_inverse->run(spectrum.data(), signal.data());
    }

    HWY_INLINE complex_vec read(const floats& spectrum, size_t group) const
    {
        return load_samples(&spectrum[2 * d_first_bins[group]]);
    }

    HWY_INLINE void write(complex_vec values, floats& spectrum, size_t group) const
    {
        store_samples(values, &spectrum[2 * d_first_bins[group]]);
    }

private:
    floats of_grid(const link_format& format) const
    {
        floats weights(padded(d_length));
        if (format.used.empty())
            std::fill_n(weights.begin(), d_length, 1);
        for (const int bin : format.used)
            weights[bin] = 1;
        return weights;
    }

    //! A sharp edge would ring far beyond a window's guards.
    floats of_stream(const link_format& format) const
    {
        floats weights(d_length);
        for (size_t bin = 0; bin < d_length; ++bin) {
            const double frequency = double(std::min(bin, d_length - bin)) / d_length;
            const double beyond = (frequency - format.bandwidth / 2) / format.band_transition();
            weights[bin] = beyond < 1 ? std::cos(M_PI / 2 * std::max(beyond, 0.0)) : 0;
        }
        return weights;
    }

    const size_t d_length;
    std::vector<size_t> d_first_bins;
    floats d_weights;
    std::vector<size_t> d_inner_places;
    std::optional<contiguous_fourier> d_forward;
    std::optional<contiguous_fourier> d_inverse;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
