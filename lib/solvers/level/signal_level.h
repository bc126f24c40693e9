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

struct power_sum {
    double energy = 0;
    std::size_t samples = 0; //!< Those that are not zero.

    double power() const { return samples ? energy / samples : 0; }
};

//! Each user's power_of(), summed over some vectors.
class user_sums
{
public:
    user_sums(const sample* symbols, std::size_t num_users, std::size_t num_vectors);

    power_sum operator[](std::size_t user) const
    {
        return { d_energies[user], std::size_t(std::int64_t(d_samples[user])) };
    }

private:
    double d_energies[max_users];
    double d_samples[max_users];
};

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

    const std::vector<std::size_t>& reached_users() const { return d_reached; }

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
