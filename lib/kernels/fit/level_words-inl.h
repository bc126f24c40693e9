// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_LEVEL_WORDS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_LEVEL_WORDS_INL_H
#undef ONEBIT_LEVEL_WORDS_INL_H
#else
#define ONEBIT_LEVEL_WORDS_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include <gnuradio/onebit/dac_format.h>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Like sign_words, with a byte for each level: 0 for -255, 1 for -253, and so on.
class level_words
{
public:
    static constexpr size_t antenna_bits = 16;

    level_words(size_t num_antennas, const dac_format& dac)
        : d_num_antennas(num_antennas),
          d_half_step(dac.half_step()),
          d_row_length((num_antennas + 1) / 2),
          d_rows(lanes * d_row_length)
    {
    }

    static HWY_INLINE bit_vec bits_of(complex_vec x)
    {
        const vec both = hn::MulAdd(x.im, splat(128), hn::MulAdd(x.re, splat(0.5), splat(32767.5)));
        return hn::BitCast(simd_bits, nearest(both));
    }

    template <typename Bits>
    HWY_INLINE void assign(const Bits& bits_at)
    {
        const size_t num_antennas = d_num_antennas;
        const size_t row_length = d_row_length;
        std::uint32_t* HWY_RESTRICT rows = d_rows.data();
        for (size_t n = 0; n < num_antennas; n += 2) {
            bit_vec word = hn::And(bits_at(n), hn::Set(simd_bits, 0xffff));
            if (n + 1 < num_antennas)
                word = hn::Or(word, hn::ShiftLeft<16>(bits_at(n + 1)));
            HWY_ALIGN std::uint32_t by_lane[lanes];
            hn::Store(word, simd_bits, by_lane);
            for (size_t lane = 0; lane < lanes; ++lane)
                rows[lane * row_length + n / 2] = by_lane[lane];
        }
    }

    //! Writes a lane's values as the DAC sends them.
    HWY_INLINE void write(size_t lane, sample* antennas) const
    {
        constexpr hn::Rebind<std::uint8_t, decltype(simd_int)> simd_bytes;
        const std::uint8_t* bytes = bytes_of(lane);
        auto* parts = reinterpret_cast<float*>(antennas);
        const size_t num_parts = 2 * d_num_antennas;
        const vec half_step = splat(d_half_step);
        size_t part = 0;
        for (; part + lanes <= num_parts; part += lanes) {
            const words codes = hn::PromoteTo(simd_int, hn::LoadU(simd_bytes, bytes + part));
            const vec odd = hn::MulSub(hn::ConvertTo(simd, codes), splat(2), splat(255));
            hn::StoreU(odd * half_step, simd, parts + part);
        }
        for (; part < num_parts; ++part)
            parts[part] = (2 * bytes[part] - 255) * d_half_step;
    }

    //! Writes a lane's odd integers as a split vector.
    void write_split(size_t lane, float* x) const
    {
        const std::uint8_t* bytes = bytes_of(lane);
        for (size_t n = 0; n < d_num_antennas; ++n) {
            x[n] = 2 * bytes[2 * n] - 255;
            x[padded(d_num_antennas) + n] = 2 * bytes[2 * n + 1] - 255;
        }
    }

private:
    HWY_INLINE const std::uint8_t* bytes_of(size_t lane) const
    {
        return reinterpret_cast<const std::uint8_t*>(&d_rows[lane * d_row_length]);
    }

    size_t d_num_antennas;
    float d_half_step;
    size_t d_row_length;
    std::vector<std::uint32_t> d_rows; //!< A row for each lane.
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
