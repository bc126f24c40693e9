// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/onebit/link.h>
#include <algorithm>

namespace gr::onebit {

//! The items that a precoder's buffers are sized for, if it is to reach the highest rate.
inline std::size_t fastest_batch(const link_format& format)
{
    // Any item may carry a channel, so the bounds on memory count one for each. Windows need their
    // channels to last far longer.
    if (format.is_windowed()) {
        const std::size_t affordable = (1 << 27) / format.channel_size();
        return std::clamp<std::size_t>(
            (1 << 20) / format.num_antennas, 1, std::min<std::size_t>(affordable, 16384));
    }
    // A waveform's items take so little time that they need more.
    const std::size_t most = format.waveform ? 8192 : 1024;
    return std::clamp<std::size_t>((1 << 22) / format.channel_size(), 8, most);
}

/*!
 * Sizes the buffers on both sides of a precoder that needs to see \p least items at once.
 *
 * An output multiple is the only way to enlarge the upstream block's buffer, but it would drop the
 * tail of a finite stream. So it must be set back to 1 in start(), once the buffers are allocated.
 */
inline void
size_buffers(gr::block& precoder, const link_format& format, std::size_t least, int max_batch)
{
    constexpr long max_buffer_bytes = 1L << 28;
    precoder.set_output_multiple(max_batch > 0 ? least : std::max(fastest_batch(format), least));
    if (max_batch == 0)
        return;
    // A maximum can only lower GNU Radio's default of 64 KiB, and it overrides a minimum.
    const long item = precoder.output_signature()->sizeof_stream_item(0);
    const long affordable = max_buffer_bytes / (2 * sizeof(sample) * format.num_antennas);
    const long items = 2 * std::max<long>(std::min<long>(max_batch, affordable), least);
    precoder.set_max_output_buffer(items * item > 1 << 16 ? -1 : items);
    for (int port = 0; port < precoder.output_signature()->max_streams(); ++port)
        precoder.set_min_output_buffer(port, items);
}

} // namespace gr::onebit
