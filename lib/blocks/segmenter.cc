// SPDX-License-Identifier: GPL-3.0-or-later
#include "segmenter.h"
#include "solvers/link/segment_part.h"
#include "stream_end.h"
#include <utility>

namespace gr::onebit {

segmenter::segmenter(const link_format& format,
                     std::size_t group,
                     const gr::block& owner,
                     gr::logger_ptr log)
    : d_format(format),
      d_group(group),
      d_owner(owner),
      d_log(std::move(log)),
      d_estimate("csi", format.num_taps * format.num_users, format.num_antennas),
      d_level(format)
{
}

void segmenter::restart()
{
    d_framed = false;
    d_level = stream_level(d_format);
    d_grid_level = {};
    if (d_next_frames_estimate)
        take_message(std::exchange(d_next_frames_estimate, {}));
}

void segmenter::take_message(const pmt::pmt_t& value)
{
    if (!d_framed)
        d_estimate.offer(value, *d_log);
    else if (const auto valid = d_estimate.checked(value, *d_log))
        d_next_frames_estimate = valid;
}

bool segmenter::consumes(const tag_t& tag) const
{
    return pmt::eq(tag.key, d_csi_key) || pmt::eq(tag.key, d_frame_key);
}

std::size_t segmenter::lookahead(bool follows_level) const
{
    return follows_level && d_format.subcarriers == 0 ? level_lookahead(d_format) : d_group;
}

std::size_t segmenter::cut(const input_window& input,
                           std::size_t wanted,
                           bool follows_level,
                           output_window output)
{
    d_segments.clear();
    d_channels.clear();
    const auto place = [&](const tag_t& tag) { return tag.offset - input.offset; };
    auto unread = input.tags.begin();
    const auto adopt_before = [&](std::size_t end) {
        for (; unread != input.tags.end() && place(*unread) < end; ++unread)
            adopt(*unread);
    };

    const segment whole{ nullptr, input.symbols, output.antennas, input.size, 0, output.signs };
    const bool follows_stream = follows_level && d_format.subcarriers == 0;
    std::size_t start = 0;
    while (start < wanted) {
        std::size_t end = d_group > 1 || d_format.qam ? start + d_group : wanted;
        const auto next_estimate = std::find_if(unread, input.tags.end(), [&](const tag_t& tag) {
            return place(tag) > start && changes_estimate(tag);
        });
        if (next_estimate != input.tags.end() && d_format.subcarriers == 0)
            end = std::min<std::size_t>(end, place(*next_estimate));
        const bool cut_short = end > input.size;
        if (cut_short && !ends_stream(input))
            break;
        end = std::min(end, input.size);
        const std::uint64_t offset = input.offset + start;
        const bool decides_level = follows_stream && d_level.is_undecided(offset);
        const std::size_t view = decides_level ? view_for_level(input, start) : 0;
        if (decides_level && view == 0)
            break;

        adopt_before(start + 1);
        const sample* channel = d_estimate.matrix() ? entries(d_estimate.matrix()) : nullptr;
        const sample* symbols = input.symbols + start * d_format.num_users;
        if (decides_level)
            d_level.decide(offset, symbols, view, channel);
        if (follows_stream)
            end = std::min<std::size_t>(end, d_level.holds_until(offset) - input.offset);
        segment vectors = part_of(d_format, whole, start, end - start);
        vectors.channel = channel;
        if (follows_stream)
            vectors.signal_power = d_level.power_at(offset);
        else if (follows_level && !cut_short)
            vectors.signal_power = d_grid_level.advance(d_format, symbols, channel);
        if (!channel || (cut_short && d_format.subcarriers > 0))
            silence(vectors);
        else
            add_segment(vectors, follows_level);
        adopt_before(end);
        start = end;
    }
    return start;
}

bool segmenter::changes_estimate(const tag_t& tag) const
{
    return pmt::eq(tag.key, d_csi_key) || (d_next_frames_estimate && pmt::eq(tag.key, d_frame_key));
}

void segmenter::adopt(const tag_t& tag)
{
    const bool starts_frame = pmt::eq(tag.key, d_frame_key);
    d_framed |= starts_frame;
    if (changes_estimate(tag))
        d_estimate.offer(starts_frame ? std::exchange(d_next_frames_estimate, {}) : tag.value,
                         *d_log);
}

bool segmenter::ends_stream(const input_window& input) const
{
    return items_left(d_owner) == int(input.size);
}

//! Returns how many items from \p start on may decide its level, or 0 if more must come first.
std::size_t segmenter::view_for_level(const input_window& input, std::size_t start) const
{
    const std::uint64_t first = input.offset;
    std::size_t end = start + level_lookahead(d_format);
    const auto is_before = [](const tag_t& tag, std::uint64_t offset) {
        return tag.offset < offset;
    };
    auto tag = std::lower_bound(input.tags.begin(), input.tags.end(), first + start, is_before);
    for (; tag != input.tags.end() && tag->offset < first + end; ++tag)
        if (ends_burst(*tag))
            end = tag->offset - first + 1;
    if (end > input.size && !ends_stream(input))
        return 0;
    return std::min(end, input.size) - start;
}

void segmenter::silence(const segment& vectors) const
{
    if (vectors.signs)
        std::fill_n(vectors.signs, vectors.num_vectors * packed_length(d_format.num_antennas), 0);
    else if (vectors.antennas)
        std::fill_n(vectors.antennas, vectors.num_vectors * d_format.num_antennas, sample{});
}

void segmenter::add_segment(const segment& vectors, bool follows_level)
{
    // The level is decided in short steps, which a solver should not have to take one by one.
    if (follows_level && !d_segments.empty()) {
        segment& last = d_segments.back();
        if (last.channel == vectors.channel && last.signal_power == vectors.signal_power) {
            last.num_vectors += vectors.num_vectors;
            return;
        }
    }
    d_channels.push_back(d_estimate.matrix());
    d_segments.push_back(vectors);
}

} // namespace gr::onebit
