// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_OFDM_MULTIPATH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_OFDM_MULTIPATH_INL_H
#undef ONEBIT_OFDM_MULTIPATH_INL_H
#else
#define ONEBIT_OFDM_MULTIPATH_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include "solvers/ofdm/fourier.h"
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Writes the channel of one subcarrier, from its taps one after another.
inline void frequency_response(const sample* taps,
                               size_t num_taps,
                               size_t subcarrier,
                               size_t length,
                               std::vector<sample>& response)
{
    std::fill(response.begin(), response.end(), sample{});
    for (size_t tap = 0; tap < num_taps; ++tap) {
        const sample turn(std::polar(1.0, -2 * M_PI * (subcarrier * tap % length) / length));
        for (size_t i = 0; i < response.size(); ++i)
            response[i] += turn * taps[tap * response.size() + i];
    }
}

/*!
 * Each time sample of an OFDM symbol meets all taps at once, as one channel of taps x users rows.
 * This class adds up the delayed echoes and takes each user's FFT. So only users are transformed,
 * not antennas, and no matrix grows with the subcarriers.
 */
class ofdm_multipath
{
public:
    explicit ofdm_multipath(const link_format& format)
        : d_length(format.subcarriers), d_num_taps(format.num_taps)
    {
    }

    void resize(size_t num_users)
    {
        if (num_users == d_num_users)
            return;
        d_num_users = num_users;
        d_stride = padded(num_users);
        d_echo_stride = padded(d_num_taps * num_users);
        signal.assign(d_length * 2 * d_stride, 0);
        float* real = signal.data();
        float* imaginary = real + d_stride;
        d_to_frequency.emplace(d_length, 2 * d_stride, num_users, 1, real, imaginary);
        d_to_time.emplace(d_length, 2 * d_stride, num_users, 1, imaginary, real);
    }

    //! Floats in one time sample's echoes. The last needs room for one more SIMD vector.
    size_t width() const { return 2 * d_echo_stride; }

    //! Fills `signal`.
    void to_subcarriers(const float* echoes)
    {
        const vec unitary = splat(1 / std::sqrt(float(d_length)));
        for (size_t time = 0, at = 0; time < d_length; ++time) {
            for (size_t part = 0; part < 2; ++part) {
                for (size_t user = 0; user < d_stride; user += lanes, at += lanes) {
                    vec total = zero();
                    for (size_t tap = 0; tap < d_num_taps; ++tap) {
                        const size_t sent = time >= tap ? time - tap : time + d_length - tap;
                        total = total + hn::LoadU(simd, echoes + place(sent, part, tap, user));
                    }
                    const mask present = hn::FirstN(simd, d_num_users - user);
                    store(hn::IfThenElseZero(present, total * unitary), &signal[at]);
                }
            }
        }
        d_to_frequency->run();
    }

    //! The adjoint, which spoils `signal`.
    void from_subcarriers(float* echoes)
    {
        d_to_time->run();
        // In rising order, as each store spills zeros over the places that follow it.
        const vec unitary = splat(1 / std::sqrt(float(d_length)));
        for (size_t sent = 0; sent < d_length; ++sent) {
            for (size_t part = 0; part < 2; ++part) {
                for (size_t tap = 0; tap < d_num_taps; ++tap) {
                    const size_t time = sent + tap < d_length ? sent + tap : sent + tap - d_length;
                    const float* from = &signal[(2 * time + part) * d_stride];
                    for (size_t user = 0; user < d_stride; user += lanes)
                        hn::StoreU(load(from + user) * unitary,
                                   simd,
                                   echoes + place(sent, part, tap, user));
                }
            }
        }
    }

    floats signal; //!< A split vector of users for each subcarrier.

private:
    size_t place(size_t time, size_t part, size_t tap, size_t user) const
    {
        return (2 * time + part) * d_echo_stride + tap * d_num_users + user;
    }

    const size_t d_length;
    const size_t d_num_taps;
    size_t d_num_users = 0;
    size_t d_stride = 0;
    size_t d_echo_stride = 0;
    std::optional<fourier> d_to_frequency;
    std::optional<fourier> d_to_time;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
