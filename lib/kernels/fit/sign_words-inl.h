// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_SIGN_WORDS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SIGN_WORDS_INL_H
#undef ONEBIT_SIGN_WORDS_INL_H
#else
#define ONEBIT_SIGN_WORDS_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include <gnuradio/onebit/dac_format.h>
#include <algorithm>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! The signs of one vector in each lane: from the lowest bit up, I and Q of each antenna, 1 for -1.
class sign_words
{
public:
    static constexpr size_t antenna_bits = 2;

    sign_words(size_t num_antennas, const dac_format&)
        : d_num_antennas(num_antennas),
          d_words((num_antennas + antennas_per_word - 1) / antennas_per_word * lanes)
    {
    }

    static HWY_INLINE bit_vec bits_of(complex_vec x)
    {
        const bit_vec re = hn::ShiftRight<31>(hn::BitCast(simd_bits, x.re));
        const bit_vec im = hn::ShiftRight<31>(hn::BitCast(simd_bits, x.im));
        return re + (im + im);
    }

    //! Gives each antenna the lowest `antenna_bits` of bits_at(antenna).
    template <typename Bits>
    HWY_INLINE void assign(const Bits& bits_at)
    {
        for (size_t first = 0; first < d_num_antennas; first += antennas_per_word) {
            bit_vec word = hn::Zero(simd_bits);
            for (size_t n = std::min(first + antennas_per_word, d_num_antennas); n-- > first;)
                word = hn::Or(hn::ShiftLeft<2>(word), hn::And(bits_at(n), hn::Set(simd_bits, 3)));
            hn::Store(word, simd_bits, &d_words[first / antennas_per_word * lanes]);
        }
    }

    //! Writes a lane's values +-1+-j.
    HWY_INLINE void write(size_t lane, sample* antennas) const
    {
        auto* parts = reinterpret_cast<float*>(antennas);
        const size_t num_parts = 2 * d_num_antennas;
        size_t part = 0;
        for (; part + 32 <= num_parts; part += 32) {
            const bit_vec word = hn::Set(simd_bits, d_words[part / 32 * lanes + lane]);
            for (size_t bit = 0; bit < 32; bit += lanes)
                hn::StoreU(values_of(word, hn::Iota(simd_bits, bit)), simd, parts + part + bit);
        }
        for (; part + lanes <= num_parts; part += lanes) {
            const bit_vec word = hn::Set(simd_bits, d_words[part / 32 * lanes + lane]);
            hn::StoreU(values_of(word, hn::Iota(simd_bits, part % 32)), simd, parts + part);
        }
        for (; part < num_parts; ++part)
            parts[part] = value_at(lane, part);
    }

    //! Writes a lane's bits as pack_signs() does, lowest first.
    HWY_INLINE void write(size_t lane, std::uint8_t* octets) const
    {
        const size_t length = packed_length(d_num_antennas);
        size_t octet = 0;
        for (; octet + 4 <= length; octet += 4) {
            const std::uint32_t positive = ~d_words[octet / 4 * lanes + lane];
            for (size_t i = 0; i < 4; ++i)
                octets[octet + i] = positive >> 8 * i;
        }
        for (; octet < length; ++octet)
            octets[octet] = ~d_words[octet / 4 * lanes + lane] >> 8 * (octet % 4);
        if (d_num_antennas % 4 != 0)
            octets[length - 1] &= (1 << 2 * (d_num_antennas % 4)) - 1;
    }

    //! Writes a lane's values as a split vector, with any signs in its padding.
    void write_split(size_t lane, float* x) const
    {
        const size_t stride = padded(d_num_antennas);
        const bit_vec every_second = hn::ShiftLeft<1>(hn::Iota(simd_bits, 0));
        for (size_t n = 0; n < stride; n += lanes) {
            const bit_vec word = hn::Set(simd_bits, d_words[n / antennas_per_word * lanes + lane]);
            const size_t first = 2 * (n % antennas_per_word);
            store(values_of(word, every_second + hn::Set(simd_bits, first)), x + n);
            store(values_of(word, every_second + hn::Set(simd_bits, first + 1)), x + stride + n);
        }
    }

private:
    static constexpr size_t antennas_per_word = 32 / antenna_bits;

    //! Returns +-1 for the bits of \p word at these \p places.
    static HWY_INLINE vec values_of(bit_vec word, bit_vec places)
    {
        const bit_vec at_the_top = word << (hn::Set(simd_bits, 31) - places);
        return hn::CopySignToAbs(splat(1), hn::BitCast(simd, at_the_top));
    }

    float value_at(size_t lane, size_t part) const
    {
        return 1 - 2 * int(d_words[part / 32 * lanes + lane] >> part % 32 & 1);
    }

    size_t d_num_antennas;
    std::vector<std::uint32_t, cache_line_allocator<std::uint32_t>> d_words;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
