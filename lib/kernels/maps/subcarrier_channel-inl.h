// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_SUBCARRIER_CHANNEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SUBCARRIER_CHANNEL_INL_H
#undef ONEBIT_SUBCARRIER_CHANNEL_INL_H
#else
#define ONEBIT_SUBCARRIER_CHANNEL_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include "solvers/ofdm/fourier.h"
#include "solvers/ofdm/ofdm_way.h"
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * A wideband channel as an FFT for each antenna and a matrix for each subcarrier, whose cost does
 * not grow with the taps. It takes an OFDM symbol's split antenna vectors, one for each time
 * sample, to a split vector of users for each subcarrier.
 *
 * The lanes of a SIMD vector hold a block of neighbouring subcarriers.
 */
class subcarrier_channel
{
public:
    explicit subcarrier_channel(const link_format& format)
        : d_length(format.subcarriers),
          d_num_taps(format.num_taps),
          d_num_antennas(format.num_antennas),
          d_num_blocks(padded(d_length) / lanes),
          d_pitch(((d_length + 15) / 16 * 2 + 1) * 16),
          d_signals(d_pitch * ((d_num_antennas + group - 1) / group * group)),
          d_spectra(d_pitch * group),
          d_fourier(d_length, d_signals.data(), d_spectra.data()),
          d_used(d_num_blocks, true)
    {
    }

    //! The products are those of the \p taps times \p gain, with a unitary FFT.
    void assign(const sample* taps, size_t num_users, float gain)
    {
        d_num_users = num_users;
        d_gain = gain / std::sqrt(float(d_length));
        d_users.resize(d_num_blocks * num_users * 2 * lanes);
        d_matrices.resize(d_users.size() * (d_signals.size() / d_pitch));
        std::fill(d_signals.begin(), d_signals.end(), 0);
        for (size_t user = 0; user < num_users; ++user) {
            for (size_t tap = 0; tap < d_num_taps; ++tap) {
                const sample* row = taps + (tap * num_users + user) * d_num_antennas;
                for (size_t n = 0; n < d_num_antennas; ++n)
                    signal(n)[tap] = row[n] * d_gain;
            }
            for (size_t first = 0; first < d_num_antennas; first += group) {
                transform_group(first);
                for (size_t block = 0; block < d_num_blocks; ++block) {
                    for (size_t g = 0; g < group; ++g) {
                        vec re;
                        vec im;
                        hn::LoadInterleaved2(simd, spectrum(g, block), re, im);
                        store(re, &d_matrices[place(first + g, block, user)]);
                        store(im, &d_matrices[place(first + g, block, user) + lanes]);
                    }
                }
            }
        }
    }

    //! Lets the products skip the subcarriers whose \p symbols are all zero.
    void skip_unused(const sample* symbols)
    {
        for (size_t block = 0; block < d_num_blocks; ++block)
            d_used[block] =
                std::any_of(symbols + block * lanes * d_num_users,
                            symbols + std::min((block + 1) * lanes, d_length) * d_num_users,
                            [](sample symbol) { return symbol != sample{}; });
    }

    //! Writes one subcarrier's matrix, without the gain.
    void response(size_t subcarrier, sample* matrix) const
    {
        for (size_t user = 0; user < d_num_users; ++user) {
            for (size_t n = 0; n < d_num_antennas; ++n) {
                const float* from = &d_matrices[place(n, subcarrier / lanes, user)];
                *matrix++ = sample(from[subcarrier % lanes], from[lanes + subcarrier % lanes]) *
                            (1 / d_gain);
            }
        }
    }

    HWY_NOINLINE void forward(const float* x, float* z)
    {
        const size_t stride = padded(d_num_antennas);
        for_each_sample([&](sample& value, size_t at) { value = { x[at], x[at + stride] }; });
        std::fill(d_users.begin(), d_users.end(), 0);
        for (size_t first = 0; first < d_num_antennas; first += group) {
            transform_group(first);
            for (size_t block = 0; block < d_num_blocks; ++block)
                if (d_used[block])
                    add_to_users(first, block);
        }
        std::fill_n(z, d_length * 2 * padded(d_num_users), 0);
        for_each_user_part([&](float part, size_t at) { z[at] = part; });
    }

    HWY_NOINLINE void adjoint(const float* z, float* x)
    {
        for_each_user_part([&](float& part, size_t at) { part = z[at]; });
        for (size_t first = 0; first < d_num_antennas; first += group) {
            for (size_t block = 0; block < d_num_blocks; ++block)
                gather_from_users(first, block);
            for (size_t g = 0; g < group; ++g)
                d_fourier.run(spectrum(g), &d_signals[(first + g) * d_pitch]);
        }
        const size_t stride = padded(d_num_antennas);
        for_each_sample([&](sample value, size_t at) {
            x[at] = value.imag();
            x[at + stride] = value.real();
        });
        for (size_t row = 0; stride > d_num_antennas && row < 2 * d_length; ++row)
            std::fill(x + row * stride + d_num_antennas, x + (row + 1) * stride, 0);
    }

private:
    //! Antennas whose spectra stay in registers together.
    static constexpr size_t group = 4;

    sample* signal(size_t antenna)
    {
        return reinterpret_cast<sample*>(&d_signals[antenna * d_pitch]);
    }

    //! In d_matrices, which is in the order that the products read it.
    size_t place(size_t antenna, size_t block, size_t user) const
    {
        const size_t matrix = antenna / group * d_num_blocks + block;
        return ((matrix * d_num_users + user) * group + antenna % group) * 2 * lanes;
    }

    void transform_group(size_t first)
    {
        for (size_t g = 0; g < group; ++g)
            d_fourier.run(&d_signals[(first + g) * d_pitch], spectrum(g));
    }

    float* spectrum(size_t g, size_t block = 0)
    {
        return &d_spectra[g * d_pitch + 2 * block * lanes];
    }

    //! Calls visit(an antenna's sample, its place in the split vectors), a cache line at a time.
    template <typename Visit>
    HWY_INLINE void for_each_sample(const Visit& visit)
    {
        const size_t width = 2 * padded(d_num_antennas);
        const size_t length = d_length;
        for (size_t start = 0; start < length; start += 16) {
            for (size_t n = 0; n < d_num_antennas; ++n) {
                sample* samples = signal(n);
                for (size_t t = start; t < std::min(start + 16, length); ++t)
                    visit(samples[t], t * width + n);
            }
        }
    }

    //! Calls visit(a part of a user's value on a subcarrier, its place in the split vectors).
    template <typename Visit>
    HWY_INLINE void for_each_user_part(const Visit& visit)
    {
        const size_t stride = padded(d_num_users);
        for (size_t f = 0; f < d_length; ++f) {
            float* parts = &d_users[f / lanes * d_num_users * 2 * lanes + f % lanes];
            for (size_t user = 0; user < d_num_users; ++user, parts += 2 * lanes) {
                visit(parts[0], 2 * f * stride + user);
                visit(parts[lanes], (2 * f + 1) * stride + user);
            }
        }
    }

    HWY_INLINE void add_to_users(size_t first, size_t block)
    {
        vec sent_re[group];
        vec sent_im[group];
#pragma GCC unroll 4
        for (size_t g = 0; g < group; ++g)
            hn::LoadInterleaved2(simd, spectrum(g, block), sent_re[g], sent_im[g]);
        const float* gains = &d_matrices[place(first, block, 0)];
        float* values = &d_users[block * d_num_users * 2 * lanes];
        for (size_t left = d_num_users; left > 0; --left, values += 2 * lanes) {
            vec re = load(values);
            vec im = load(values + lanes);
#pragma GCC unroll 4
            for (size_t g = 0; g < group; ++g, gains += 2 * lanes) {
                const vec a = keep_in_register(load(gains));
                const vec b = keep_in_register(load(gains + lanes));
                re = hn::NegMulAdd(b, sent_im[g], hn::MulAdd(a, sent_re[g], re));
                im = hn::MulAdd(b, sent_re[g], hn::MulAdd(a, sent_im[g], im));
            }
            store(re, values);
            store(im, values + lanes);
        }
    }

    //! Swaps the real and imaginary parts, which makes the next FFT an inverse one.
    HWY_INLINE void gather_from_users(size_t first, size_t block)
    {
        vec sums_re[group];
        vec sums_im[group];
#pragma GCC unroll 4
        for (size_t g = 0; g < group; ++g) {
            sums_re[g] = zero();
            sums_im[g] = zero();
        }
        const float* gains = &d_matrices[place(first, block, 0)];
        const float* values = &d_users[block * d_num_users * 2 * lanes];
        for (size_t left = d_used[block] ? d_num_users : 0; left > 0; --left, values += 2 * lanes) {
            const vec re = load(values);
            const vec im = load(values + lanes);
#pragma GCC unroll 4
            for (size_t g = 0; g < group; ++g, gains += 2 * lanes) {
                const vec a = keep_in_register(load(gains));
                const vec b = keep_in_register(load(gains + lanes));
                sums_re[g] = hn::MulAdd(b, im, hn::MulAdd(a, re, sums_re[g]));
                sums_im[g] = hn::NegMulAdd(b, re, hn::MulAdd(a, im, sums_im[g]));
            }
        }
#pragma GCC unroll 4
        for (size_t g = 0; g < group; ++g)
            hn::StoreInterleaved2(sums_im[g], sums_re[g], simd, spectrum(g, block));
    }

    const size_t d_length;
    const size_t d_num_taps;
    const size_t d_num_antennas;
    const size_t d_num_blocks;
    //! Floats from one antenna's sequence to the next: an odd number of cache lines.
    const size_t d_pitch;
    floats d_signals;
    floats d_spectra;
    const contiguous_fourier d_fourier;
    std::vector<char> d_used; //!< For each block.
    size_t d_num_users = 0;
    float d_gain = 1;
    floats d_matrices;
    floats d_users; //!< By block, user and part.
};

//! Leaves \p channel empty where going by the taps is faster.
inline void assign_if_faster(std::optional<subcarrier_channel>& channel,
                             const link_format& format,
                             const sample* taps,
                             size_t num_users,
                             float gain)
{
    if (!goes_by_subcarrier(format, num_users))
        return channel.reset();
    if (!channel)
        channel.emplace(format);
    channel->assign(taps, num_users, gain);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
