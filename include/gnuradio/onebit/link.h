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

//! The bytes for a vector's signs: I and then Q of each antenna, 1 if positive, lowest bit first.
constexpr std::size_t packed_length(std::size_t num_antennas) { return (num_antennas + 3) / 4; }

//! The sizes of a link and its users' signal.
struct ONEBIT_API link_format {
    int num_users = 1;
    int num_antennas = 1;
    int order = 4;         //!< Points in the constellation: 2, 4, ... 64.
    bool qam = false;      //!< Square QAM of order 16 or 64 and unit mean energy, instead of PSK.
    int subcarriers = 0;   //!< OFDM's FFT size; 0 for a single carrier.
    int num_taps = 1;      //!< The channel's taps; more than one needs OFDM.
    bool waveform = false; //!< Any complex signal, instead of a constellation.

    //! \throws std::invalid_argument naming the field that is out of range.
    void validate() const;

    std::size_t channel_size() const { return std::size_t(num_taps) * num_users * num_antennas; }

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
 * sample, without the cyclic prefix.
 */
struct segment {
    const sample* channel; //!< num_taps x num_users x num_antennas, row by row, finite.
    const sample* symbols; //!< num_vectors x num_users.
    sample* antennas;      //!< num_vectors x num_antennas.
    std::size_t num_vectors;
    double signal_power = 0; //!< A waveform's level, if the caller has measured it on more.
    //! In place of antennas, where solver::packs_signs(): num_vectors x packed_length() bytes.
    std::uint8_t* signs = nullptr;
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
//! It has no limit of size: beacons and uplinks have more rows than a link has users.
ONEBIT_API void propagate(const link_format& format,
                          const sample* channel,
                          const sample* antennas,
                          std::size_t num_vectors,
                          sample* received);

} // namespace gr::onebit
