// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "warning_limit.h"
#include <gnuradio/logger.h>
#include <gnuradio/onebit/link.h>
#include <pmt/pmt.h>
#include <atomic>
#include <string>

namespace gr::onebit {

//! The last valid channel that a block was given in a tag or a message.
class ONEBIT_API channel_state
{
public:
    channel_state(std::string key, std::size_t num_rows, std::size_t num_columns);

    //! Adopts a valid \p value, bare or as a PDU. Counts and logs any other.
    bool offer(const pmt::pmt_t& value, gr::logger& log);

    //! Adopts a valid \p value, and leaves any other to the block that it is meant for.
    void overhear(const pmt::pmt_t& value);

    //! Returns what offer() would adopt, or null.
    pmt::pmt_t checked(const pmt::pmt_t& value, gr::logger& log);

    //! The channel as a c32vector, or null before the first valid channel.
    const pmt::pmt_t& matrix() const { return d_matrix; }

    std::uint64_t refused() const { return d_refused; }

private:
    std::string fault_of(const pmt::pmt_t& value) const;

    const std::string d_key;
    const std::size_t d_num_rows;
    const std::size_t d_num_columns;
    pmt::pmt_t d_matrix;
    std::atomic<std::uint64_t> d_refused{ 0 };
    warning_limit d_warnings;
};

inline const sample* entries(const pmt::pmt_t& c32vector)
{
    std::size_t length;
    return pmt::c32vector_elements(c32vector, length);
}

} // namespace gr::onebit
