// SPDX-License-Identifier: GPL-3.0-or-later
#include "margin_meter.h"
#include "solvers/link/segment_part.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit {

namespace {

margin_total total_of(const reception& result)
{
    margin_total total;
    for (const float margin : result.margins)
        if (std::isfinite(margin))
            total.add({ 1, margin });
    return total;
}

} // namespace

margin_meter::margin_meter(const link_format& format)
    : d_format(format),
      d_true_channel("channel", format.num_taps * format.num_users, format.num_antennas)
{
}

void margin_meter::begin_batch(const std::vector<tag_t>& tags, std::uint64_t end)
{
    // The last batch may have ended in silence, which is not measured.
    follow_changes_before(end);
    for (const tag_t& tag : tags)
        if (tag.offset < end && pmt::eq(tag.key, d_key))
            d_changes.push_back(tag);
}

margin_total
margin_meter::measure(const segment& vectors, std::uint64_t offset, const reception* believed)
{
    margin_total total;
    std::size_t start = 0;
    while (start < vectors.num_vectors) {
        follow_changes_before(offset + start + 1);
        std::size_t end = vectors.num_vectors;
        // An OFDM symbol has the channel of its start.
        if (d_format.subcarriers == 0 && !d_changes.empty())
            end = std::min<std::uint64_t>(end, d_changes.front().offset - offset);

        const auto& truth = d_true_channel.matrix();
        segment part = part_of(d_format, vectors, start, end - start);
        if (truth)
            part.channel = entries(truth);
        if (believed && part.channel == vectors.channel && part.num_vectors == vectors.num_vectors)
            return total_of(*believed);
        total.add(total_of(receive(d_format, part)));
        start = end;
    }
    return total;
}

void margin_meter::follow_changes_before(std::uint64_t offset)
{
    while (!d_changes.empty() && d_changes.front().offset < offset) {
        d_true_channel.overhear(d_changes.front().value);
        d_changes.pop_front();
    }
    d_has_true_channel = d_true_channel.matrix() != nullptr;
}

} // namespace gr::onebit
