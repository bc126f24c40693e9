// SPDX-License-Identifier: GPL-3.0-or-later
#include "handover.h"
#include <algorithm>

namespace gr::onebit {

handover::handover(std::size_t num_passes, std::size_t num_stages, std::size_t length)
    : d_num_stages(num_stages),
      d_num_rows(num_passes * num_stages),
      d_row_length(2 * length),
      d_signs(d_num_rows * d_row_length)
{
}

void handover::publish(const float* parts)
{
    const std::size_t row = d_published;
    std::transform(parts, parts + d_row_length, &d_signs[row * d_row_length], [](float part) {
        return (part > 0) - (part < 0);
    });
    advance_to(row + 1);
}

void handover::advance_to(std::size_t rows)
{
    d_published = rows;
    const std::size_t awaited = d_awaited;
    if (awaited == 0 || rows < awaited)
        return;
    std::lock_guard lock(d_mutex);
    d_advanced.notify_one();
}

void handover::fetch(std::size_t pass, std::size_t stage, float* parts)
{
    const std::size_t row = pass * d_num_stages + stage;
    if (d_published <= row) {
        // Waking a thread takes as long as a stage, so the reader lets the writer get well ahead.
        const std::size_t awaited = std::min(row + 1 + d_num_stages / 4, d_num_rows);
        std::unique_lock lock(d_mutex);
        d_awaited = awaited;
        d_advanced.wait(lock, [&] { return d_published >= awaited; });
        d_awaited = 0;
    }
    std::copy_n(&d_signs[row * d_row_length], d_row_length, parts);
}

} // namespace gr::onebit
