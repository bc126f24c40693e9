// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <vector>

namespace gr::onebit {

/*!
 * The levels with which one window ends and the next begins, as each antenna has them after each
 * pass. So the next window can be solved by another thread, a few antennas behind.
 */
class handover
{
public:
    //! \p length is in samples.
    handover(std::size_t num_passes, std::size_t num_stages, std::size_t length);

    std::size_t last_pass() const { return d_num_rows / d_num_stages - 1; }

    //! Takes I and Q in turn, stage after stage and pass after pass. They are in half steps.
    void publish(const float* parts);

    //! Waits for that row, unless it has been abandoned.
    void fetch(std::size_t pass, std::size_t stage, float* parts);

    //! Says that no more rows will come.
    void abandon() { advance_to(d_num_rows); }

private:
    void advance_to(std::size_t rows);

    const std::size_t d_num_stages;
    const std::size_t d_num_rows;
    const std::size_t d_row_length;
    std::vector<std::int16_t> d_levels;
    std::atomic<std::size_t> d_published{ 0 };
    std::atomic<std::size_t> d_awaited{ 0 }; //!< The rows at which to wake the reader; 0 for none.
    std::mutex d_mutex;
    std::condition_variable d_advanced;
};

} // namespace gr::onebit
