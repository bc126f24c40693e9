// SPDX-License-Identifier: GPL-3.0-or-later
#include "handover.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit {

handover::handover(std::size_t num_passes, std::size_t num_stages, std::size_t length)
    : d_num_stages(num_stages),
      d_num_rows(num_passes * num_stages),
      d_row_length(2 * length),
      d_levels(d_num_rows * d_row_length)
{
}

void handover::publish(const float* parts)
{
    const std::size_t row = d_published;
    std::transform(parts, parts + d_row_length, &d_levels[row * d_row_length], [](float part) {
        return std::int16_t(std::clamp(part, -1e4f, 1e4f) + std::copysign(0.5f, part));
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
    std::copy_n(&d_levels[row * d_row_length], d_row_length, parts);
}

} // namespace gr::onebit
