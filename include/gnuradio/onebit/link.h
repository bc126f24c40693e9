// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/api.h>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::onebit {

using sample = std::complex<float>;

inline constexpr int max_users = 512;
inline constexpr int max_antennas = 4096;
inline constexpr int max_subcarriers = 4096;
inline constexpr std::size_t max_channel_size = 1 << 25; //!< Taps times users times antennas.
inline constexpr int max_stream_taps = 1024;             //!< For a waveform without OFDM.
inline constexpr double min_bandwidth = 1.0 / 256;

//! The bytes for a vector's signs: I and then Q of each antenna, 1 if positive, lowest bit first.
constexpr std::size_t packed_length(std::size_t num_antennas) { return (num_antennas + 3) / 4; }

//! The overlapping windows in which a waveform is solved if its vectors depend on each other.
struct window_layout {
    std::size_t length;
    std::size_t guard; //!< At each end. The first has been sent, and the last is thrown away.

    std::size_t hop() const { return length - 2 * guard; }

    //! A segment may be cut at multiples of this from its start, if the parts get their context().
    std::size_t step() const { return 2 * hop(); }

    //! The most history, and the most lookahead, that a solver reads.
    std::size_t context() const { return 4 * guard; }
};

//! The sizes of a link and its users' signal.
struct ONEBIT_API link_format {
    int num_users = 1;
    int num_antennas = 1;
    int order = 4;         //!< Points in the constellation: 2, 4, ... 64 for PSK.
    bool qam = false;      //!< Square QAM of 16, 64 or 256 points and unit mean energy.
    int subcarriers = 0;   //!< OFDM's FFT size; 0 for a single carrier.
    int num_taps = 1;      //!< The channel's taps; more than one needs OFDM or a waveform.
    bool waveform = false; //!< Any complex signal, instead of a constellation.
    double bandwidth = 1;  //!< The share of the sample rate, about zero, that a waveform occupies.
    //! A wider share, within which each antenna keeps its own error low; 0 for none.
    double clean_bandwidth = 0;
    std::vector<int> used = {}; //!< The FFT bins that OFDM may fill; none stands for all.

    //! \throws std::invalid_argument naming the field that is out of range.
    void validate() const;

    std::size_t channel_size() const { return std::size_t(num_taps) * num_users * num_antennas; }

    //! Whether it is a waveform without OFDM that has echoes, or a band much below the sample rate.
    bool is_windowed() const;

    window_layout windows() const;

    //! The width beyond each edge of the band, over which a solver's care for it fades.
    double band_transition() const;

    bool operator==(const link_format& other) const;
};

/*!
 * \brief Consecutive symbol vectors that share one channel.
 *
 * A user is idle, and constrains nobody, where its symbol is zero or not finite or its
 * channel row is all zero. Only the phase of a PSK symbol is read. In a waveform, only a zero row
 * is idle: a zero is delivered like any value, and NaN or infinity counts as zero.
 *
 * With QAM, a segment has one constellation scale for each user. With OFDM, it holds whole OFDM
 * symbols: a symbol vector for each subcarrier in FFT order, and an antenna vector for each time
 * sample, without the cyclic prefix. A subcarrier that is zero for all users is a guard.
 *
 * Where the link is_windowed(), users receive the sum over l of H[l] x[n - l], which is to carry
 * s[n]. Beyond a segment's history and lookahead, both x and s count as zero.
 */
struct segment {
    const sample* channel; //!< num_taps x num_users x num_antennas, row by row, finite.
    const sample* symbols; //!< num_vectors x num_users.
    sample* antennas;      //!< num_vectors x num_antennas.
    std::size_t num_vectors;
    double signal_power = 0; //!< A waveform's level, if the caller has measured it on more.
    //! In place of antennas, where solver::packs_signs(): num_vectors x packed_length() bytes.
    //! Not with OFDM, or where the link is_windowed().
    std::uint8_t* signs = nullptr;
    std::size_t history = 0;   //!< Vectors before the first, in symbols and, as sent, in antennas.
    std::size_t lookahead = 0; //!< Vectors after the last, in symbols.
};

//! What the users make of a segment without noise, at unit transmit power.
struct reception {
    //! num_vectors x num_users; for OFDM, by subcarrier.
    std::vector<sample> values;

    /*!
     * Each vector's margin: positive if every user decides correctly, infinite if all are idle.
     * A waveform has no decisions, so its margins are infinite too.
     * PSK: the smallest of the users' coordinates along their two decision boundaries.
     * QAM: the smallest of half a level spacing less the distance from the wanted level.
     */
    std::vector<float> margins;

    /*!
     * Each user's QAM scale, for each OFDM symbol if there are any: it receives Re(scale) Re(s) +
     * j Im(scale) Im(s). Each part gives the largest margin or, if none is positive, the least
     * squared error.
     */
    std::vector<sample> scales;

    //! For each vector, how many decision boundaries its users are on the wrong side of.
    std::vector<int> errors;
};

ONEBIT_API reception receive(const link_format& format, const segment& vectors);

//! Writes channel * antennas for each of \p num_vectors vectors, with one tap of the channel.
//! It has no limit of size.
ONEBIT_API void propagate(const link_format& format,
                          const sample* channel,
                          const sample* antennas,
                          std::size_t num_vectors,
                          sample* received);

} // namespace gr::onebit
