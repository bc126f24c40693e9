// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/api.h>
#include <complex>
#include <cstddef>
#include <vector>

namespace gr::onebit {

using sample = std::complex<float>;

inline constexpr int max_users = 512;
inline constexpr int max_antennas = 4096;

//! The sizes of a link and its users' constellation.
struct ONEBIT_API link_format {
    int num_users = 1;
    int num_antennas = 1;
    int order = 4; //!< Points in the constellation: 2, 4, ... 64.

    //! \throws std::invalid_argument naming the field that is out of range.
    void validate() const;

    bool operator==(const link_format& other) const;
};

/*!
 * \brief Consecutive symbol vectors that share one channel.
 *
 * A user is idle, and constrains nobody, where its symbol is zero or not finite or its
 * channel row is all zero. Only the phase of a PSK symbol is read.
 */
struct segment {
    const sample* channel; //!< num_users x num_antennas, row by row, finite.
    const sample* symbols; //!< num_vectors x num_users.
    sample* antennas;      //!< num_vectors x num_antennas.
    std::size_t num_vectors;
};

//! Writes channel * antennas for each of \p num_vectors vectors: the noiseless channel.
ONEBIT_API void propagate(const link_format& format,
                          const sample* channel,
                          const sample* antennas,
                          std::size_t num_vectors,
                          sample* received);

/*!
 * \brief Writes the safety margin of each vector of \p vectors, at unit transmit power.
 *
 * The margin is the smallest of the active users' coordinates along their two decision
 * boundaries. It is positive if every user decides correctly without noise, and infinite
 * if every user is idle.
 *
 * \param received If given, gets the num_vectors x num_users noiseless values behind the margins.
 */
ONEBIT_API void safety_margins(const link_format& format,
                               const segment& vectors,
                               float* margins,
                               sample* received = nullptr);

/*!
 * \brief Writes, for each noise level, how many decision boundaries \p count PSK symbols cross on
 * average: their bit errors, if errors reach only the neighbouring points.
 *
 * \param aligned Noiseless received values, each turned so that its symbol is 1.
 * \param deviations Square roots of noise variances.
 */
ONEBIT_API void expected_bit_errors(int order,
                                    const sample* aligned,
                                    std::size_t count,
                                    const std::vector<double>& deviations,
                                    double* errors);

} // namespace gr::onebit
