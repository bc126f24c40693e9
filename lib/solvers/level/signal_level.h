// SPDX-License-Identifier: GPL-3.0-or-later
// The level of waveforms: a user's power while it is on, whatever the pauses and the nulls.
#pragma once

#include <gnuradio/onebit/link.h>
#include <cmath>

namespace gr::onebit {

//! Of all users together. GNU Radio's usual buffer holds twice as many, so no parallel path waits.
inline constexpr std::size_t lookahead_samples = 4096;

//! In double, which no float overflows. NaN and infinity count as 0.
inline double power_of(sample value)
{
    const double re = value.real();
    const double im = value.imag();
    const double power = re * re + im * im;
    return std::isfinite(power) ? power : 0;
}

struct signal_level {
    double power = 0;        //!< 0 in silence.
    double scatter = 0;      //!< The standard deviation of a window's power, as a share of that.
    std::size_t windows = 0; //!< Those that it rests on.
    std::size_t samples = 0; //!< Likewise.
    bool ends = false;       //!< A passage does, before the vectors that were given.
    std::vector<double> user_powers; //!< 0 for the users who are off.
    std::vector<std::size_t> user_samples;
};

/*!
 * Takes the mean over the users who are on in each short window, and weights the windows by their
 * energy, so that quiet ones hardly count. Exact zeros are left out.
 */
class ONEBIT_API level_meter
{
public:
    //! It leaves out the users whom \p channel does not reach, unless that is null.
    level_meter(const link_format& format, const sample* channel);

    //! The vectors in one window.
    std::size_t window() const { return d_window; }

    //! The sum over the users in one vector.
    double total_power(const sample* symbols) const;

    signal_level measure(const sample* symbols, std::size_t num_vectors) const;

    //! Measures only as far as the first pause, or a far louder burst.
    signal_level measure_passage(const sample* symbols, std::size_t num_vectors) const;

private:
    std::size_t d_num_users;
    std::size_t d_window = 0;
    std::vector<std::size_t> d_reached;
};

} // namespace gr::onebit
