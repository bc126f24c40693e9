// SPDX-License-Identifier: GPL-3.0-or-later
// The precoder block on a link that is_windowed(). It takes items in long before they come out.

#include "onebit_precoder_impl.h"
#include "solvers/batch/cores.h"
#include "stream_end.h"

namespace gr::onebit {

//! Takes what it can of the input, and returns how many solved items it has staged.
std::size_t onebit_precoder_impl::precode_windows(const sample* symbols)
{
    const auto started = std::chrono::steady_clock::now();
    // The stage and the queue each keep a batch, which should stay in the cache.
    static const std::size_t cores = available_cores();
    const std::size_t most =
        std::max<std::size_t>((1 << 20) / d_format.num_antennas, cores * d_format.windows().hop());
    const auto [algorithm, wanted] = plan_batch(most, d_format.windows().step());
    const bool follows_level = algorithm->measures_level();
    const std::size_t enough = window_queue::latency(d_format, follows_level) + wanted;
    if (d_queue->waiting() < enough && d_available > 0)
        admit(symbols, std::min(d_available, enough - d_queue->waiting()));
    if (items_left(*this) == 0)
        d_queue->end_burst_before(0);

    const std::size_t count = d_queue->cut(wanted, follows_level);
    d_needed = count == 0 ? 1 : 0;
    if (count == 0 || !solve(*algorithm, d_queue->segments()))
        return 0;
    for (std::size_t i = 0; follows_level && i < count; ++i)
        tag_gain(i, d_queue->power_at(i));
    forward_tags(count);
    d_queue->finish(count, d_ports.stage(count).antennas);
    record(algorithm, d_queue->segments(), {}, started);
    return count;
}

void onebit_precoder_impl::admit(const sample* symbols, std::size_t count)
{
    get_tags_in_window(d_tags, 0, 0, count);
    d_segmenter.cut({ symbols, nitems_read(0), count, d_tags }, count, false, {});
    for (std::size_t i = 0; i < d_segmenter.segments().size(); ++i) {
        const std::size_t place =
            (d_segmenter.segments()[i].symbols - symbols) / d_format.num_users;
        d_queue->set_channel(place, d_segmenter.channel_of(i));
    }
    for (const tag_t& tag : d_tags)
        if (d_segmenter.ends_burst(tag))
            d_queue->end_burst_before(tag.offset - nitems_read(0) + 1);
    note_input(symbols, count, d_queue->waiting());
    d_queue->push(symbols, count);
    consume_each(count);
}

} // namespace gr::onebit
