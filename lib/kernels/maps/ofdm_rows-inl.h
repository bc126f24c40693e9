// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_OFDM_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_OFDM_ROWS_INL_H
#undef ONEBIT_OFDM_ROWS_INL_H
#else
#define ONEBIT_OFDM_ROWS_INL_H
#endif

#include "kernels/maps/psk_rows-inl.h"
#include "solvers/fourier.h"
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The rows of an OFDM symbol. Each time sample meets all taps at once, as one channel of
 * taps x users rows. This class adds up the delayed echoes, takes each user's FFT, and applies
 * the PSK rows of each subcarrier. So only users are transformed, not antennas, and no matrix
 * grows with the subcarriers.
 */
class ofdm_rows : public without_own_variables
{
public:
    explicit ofdm_rows(const link_format& format)
        : d_length(format.subcarriers),
          d_num_taps(format.num_taps),
          d_num_antennas(format.num_antennas),
          d_subcarriers(d_length, psk_rows(format))
    {
    }

    void set_channel(const sample* taps, size_t num_users)
    {
        d_taps = taps;
        d_num_users = num_users;
        d_stride = padded(num_users);
        d_echo_stride = padded(d_num_taps * num_users);
        d_response.resize(num_users * d_num_antennas);
        for (auto& rows : d_subcarriers)
            rows.set_channel(d_response.data(), num_users);
        d_padding.resize(d_length * 2 * d_stride);
        d_signal.assign(d_padding.size(), 0);
        float *real = d_signal.data(), *imaginary = real + d_stride;
        d_to_frequency.emplace(d_length, 2 * d_stride, num_users, 1, real, imaginary);
        d_to_time.emplace(d_length, 2 * d_stride, num_users, 1, imaginary, real);
    }

    void set_symbols(const sample* symbols, size_t)
    {
        for (size_t f = 0; f < d_length; ++f) {
            d_subcarriers[f].set_symbols(symbols + f * d_num_users, 1);
            const floats& padding = d_subcarriers[f].padding();
            std::copy(padding.begin(), padding.end(), &d_padding[f * padding.size()]);
        }
    }

    size_t length() const { return d_length; }
    const floats& padding() const { return d_padding; }
    float default_penalty() const { return d_subcarriers[0].default_penalty(); }

    //! Of one subcarrier's matrix, on average over those in use.
    float mean_magnitude()
    {
        double total = 0;
        size_t used = 0;
        for (size_t f = 0; f < d_length; ++f) {
            std::fill(d_response.begin(), d_response.end(), sample{});
            for (size_t tap = 0; tap < d_num_taps; ++tap) {
                const sample turn(std::polar(1.0, -2 * M_PI * (f * tap % d_length) / d_length));
                for (size_t i = 0; i < d_response.size(); ++i)
                    d_response[i] += turn * d_taps[tap * d_response.size() + i];
            }
            const float magnitude = d_subcarriers[f].mean_magnitude();
            total += magnitude;
            used += magnitude > 0;
        }
        return used ? total / used : 0;
    }

    void evaluate(const float* echoes, float* rows)
    {
        const vec unitary = splat(1 / std::sqrt(float(d_length)));
        for_each_place([&](size_t at, size_t time, size_t part, size_t user) HWY_ATTR {
            vec total = zero();
            for (size_t tap = 0; tap < d_num_taps; ++tap) {
                const size_t sent = time >= tap ? time - tap : time + d_length - tap;
                total = total + hn::LoadU(simd, echoes + echo_place(sent, part, tap, user));
            }
            const mask present = hn::FirstN(simd, d_num_users - user);
            store(hn::IfThenElseZero(present, total * unitary), &d_signal[at]);
        });
        d_to_frequency->run();
        for (size_t f = 0, at = 0; f < d_length; ++f, at += 2 * d_stride)
            d_subcarriers[f].evaluate(&d_signal[at], rows + at);
    }

    void weigh(const float* dual, float* weights)
    {
        for (size_t f = 0, at = 0; f < d_length; ++f, at += 2 * d_stride)
            d_subcarriers[f].weigh(dual + at, &d_signal[at]);
        d_to_time->run();
        // In rising order, as each store spills zeros over the places that follow it.
        const vec unitary = splat(1 / std::sqrt(float(d_length)));
        for (size_t sent = 0; sent < d_length; ++sent) {
            for (size_t part = 0; part < 2; ++part) {
                for (size_t tap = 0; tap < d_num_taps; ++tap) {
                    const size_t time = sent + tap < d_length ? sent + tap : sent + tap - d_length;
                    const float* from = &d_signal[(2 * time + part) * d_stride];
                    for (size_t user = 0; user < d_stride; user += lanes)
                        hn::StoreU(load(from + user) * unitary,
                                   simd,
                                   weights + echo_place(sent, part, tap, user));
                }
            }
        }
    }

private:
    size_t echo_place(size_t time, size_t part, size_t tap, size_t user) const
    {
        return (2 * time + part) * d_echo_stride + tap * d_num_users + user;
    }

    template <typename Visit>
    HWY_INLINE void for_each_place(const Visit& visit) const
    {
        for (size_t time = 0, at = 0; time < d_length; ++time)
            for (size_t part = 0; part < 2; ++part)
                for (size_t user = 0; user < d_stride; user += lanes, at += lanes)
                    visit(at, time, part, user);
    }

    const size_t d_length;
    const size_t d_num_taps;
    const size_t d_num_antennas;
    std::vector<psk_rows> d_subcarriers;
    const sample* d_taps = nullptr;
    size_t d_num_users = 0;
    size_t d_stride = 0;
    size_t d_echo_stride = 0;
    std::vector<sample> d_response; //!< The channel of one subcarrier at a time.
    floats d_padding;
    floats d_signal; //!< A split vector of users for each time or subcarrier.
    std::optional<fourier> d_to_frequency, d_to_time;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
