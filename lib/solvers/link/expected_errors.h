// SPDX-License-Identifier: GPL-3.0-or-later
// Bit errors averaged over Gaussian noise, for any labelling and at any SNR.
#pragma once

#include <gnuradio/onebit/link.h>
#include <cstdint>

namespace gr::onebit {

/*!
 * The bit errors of each decision. PSK's regions are numbered anticlockwise, and QAM's by the real
 * level and then the imaginary one.
 */
struct decision_costs {
    int operator()(int sent, int decided) const { return table[sent * order + decided]; }

    const std::uint8_t* table;
    int order;
};

struct noiseless_symbols {
    const sample* values;
    const std::uint8_t* regions; //!< Those that were sent.
    std::size_t count;
};

/*!
 * Returns the mean number of bit errors for each of the noise's standard \p deviations.
 * Each value is turned so that its symbol is 1.
 */
ONEBIT_API std::vector<double> expected_psk_errors(const decision_costs& costs,
                                                   const noiseless_symbols& symbols,
                                                   const std::vector<double>& deviations);

//! The same for QAM, where each value is decided on its own one of \p scales.
ONEBIT_API std::vector<double> expected_qam_errors(const decision_costs& costs,
                                                   const noiseless_symbols& symbols,
                                                   const sample* scales,
                                                   const std::vector<double>& deviations);

} // namespace gr::onebit
