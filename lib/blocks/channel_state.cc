// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_state.h"
#include "kernels/kernels.h"
#include <cmath>

namespace gr::onebit {

namespace {

pmt::pmt_t to_single_precision(const pmt::pmt_t& c64vector)
{
    std::size_t length;
    const auto* values = pmt::c64vector_elements(c64vector, length);
    return pmt::init_c32vector(length, std::vector<sample>(values, values + length));
}

//! Takes the matrix out of a PDU, and brings it to single precision.
pmt::pmt_t unwrapped(const pmt::pmt_t& value)
{
    pmt::pmt_t matrix = value ? value : pmt::PMT_NIL;
    if (pmt::is_pair(matrix))
        matrix = pmt::cdr(matrix);
    if (pmt::is_c64vector(matrix) && pmt::length(matrix) > 0)
        matrix = to_single_precision(matrix);
    return matrix;
}

} // namespace

channel_state::channel_state(std::string key, std::size_t num_rows, std::size_t num_columns)
    : d_key(std::move(key)), d_num_rows(num_rows), d_num_columns(num_columns)
{
}

bool channel_state::offer(const pmt::pmt_t& value, gr::logger& log)
{
    const auto matrix = checked(value, log);
    d_matrix = matrix ? matrix : d_matrix;
    return matrix != nullptr;
}

void channel_state::overhear(const pmt::pmt_t& value)
{
    const pmt::pmt_t matrix = unwrapped(value);
    if (fault_of(matrix).empty())
        d_matrix = matrix;
}

pmt::pmt_t channel_state::checked(const pmt::pmt_t& value, gr::logger& log)
{
    const pmt::pmt_t matrix = unwrapped(value);
    const std::string fault = fault_of(matrix);
    if (fault.empty())
        return matrix;
    const auto refused = ++d_refused;
    if (d_warnings.may_warn())
        log.warn("ignored a bad '{}' ({} so far): expected a c32vector of {} x {} = {} finite "
                 "entries, received {}",
                 d_key,
                 refused,
                 d_num_rows,
                 d_num_columns,
                 d_num_rows * d_num_columns,
                 fault);
    return {};
}

std::string channel_state::fault_of(const pmt::pmt_t& value) const
{
    if (!pmt::is_uniform_vector(value) && !pmt::is_vector(value))
        return "a value that is no vector";
    const std::size_t length = pmt::length(value);
    const char* fault = nullptr;
    if (!pmt::is_c32vector(value))
        fault = " entries of another type";
    else if (length != d_num_rows * d_num_columns)
        fault = " entries; give both blocks the same users, antennas and taps";
    else if (!std::isfinite(active_kernels().energy(entries(value), length)))
        fault = " entries with NaN or infinity";
    return fault ? std::to_string(length) + fault : "";
}

} // namespace gr::onebit
