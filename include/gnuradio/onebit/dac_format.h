// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/link.h>
#include <cmath>
#include <vector>

namespace gr::onebit {

//! The values that one antenna's DAC can send. The default is one bit for each of I and Q.
class ONEBIT_API dac_format
{
public:
    //! The mean of |x|^2 at one antenna. It is the same for every DAC, so that SNRs compare.
    static constexpr double power = 2;

    dac_format() = default;

    /*!
     * \brief A DAC that sends sqrt(2) exp(j (2 l + 1) pi / phases). Four phases are one bit.
     *
     * \throws std::invalid_argument unless \p phases is 4, 8, 16, 32 or 64.
     */
    static dac_format with_phases(int phases);

    /*!
     * \brief A DAC with 2^bits evenly spaced levels for each of I and Q, and none at zero.
     *
     * Its step is about a fifth above the best for a Gaussian of that power, because
     * antennas differ in power, and clipping costs more than noise.
     *
     * \throws std::invalid_argument unless \p bits is from 1 to 8.
     */
    static dac_format with_bits(int bits);

    //! A DAC that sends any complex value.
    static dac_format ideal() { return dac_format(0, 0); }

    bool is_ideal() const { return d_num_levels == 0; }
    bool is_one_bit() const { return d_num_levels == 4; }
    bool is_multi_bit() const { return d_bits > 1; }

    //! For each of I and Q; 0 if it is ideal or has more than four phases.
    int bits() const { return d_bits; }

    //! Its levels for I and Q are odd multiples of this, if it has bits().
    float half_step() const;

    //! The size of levels(). Unless it is_multi_bit(), that is the value of a `phases` tag.
    int num_levels() const { return d_num_levels; }

    //! The values that it can send: anticlockwise from 0 degrees, or with more bits by columns.
    std::vector<sample> levels() const;

    //! Unless it is_multi_bit().
    sample level(int index) const
    {
        return sample(std::polar(std::sqrt(power), (2 * index + 1) * M_PI / d_num_levels));
    }

    //! The index of the level() that is nearest to \p value, or 0 for NaN.
    int nearest_index(sample value) const
    {
        if (std::isnan(value.real()) || std::isnan(value.imag()))
            return 0;
        // Adding zero turns -0 into 0, whose sign counts as positive.
        const double angle = std::atan2(value.imag() + 0.0f, value.real() + 0.0f);
        return int(std::floor(angle * d_num_levels / (2 * M_PI))) & (d_num_levels - 1);
    }

    //! Writes the nearest level to each of \p count values. The sign of 0 and of NaN is 1.
    void round(const sample* values, std::size_t count, sample* rounded) const;
    void round(const std::complex<double>* values, std::size_t count, sample* rounded) const;

    bool operator==(const dac_format& other) const
    {
        return d_num_levels == other.d_num_levels && d_bits == other.d_bits;
    }
    bool operator!=(const dac_format& other) const { return !(*this == other); }

private:
    dac_format(int num_levels, int bits) : d_num_levels(num_levels), d_bits(bits) {}

    int d_num_levels = 4;
    int d_bits = 1;
};

} // namespace gr::onebit
