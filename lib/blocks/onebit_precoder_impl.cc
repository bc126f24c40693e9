// SPDX-License-Identifier: GPL-3.0-or-later
#include "onebit_precoder_impl.h"
#include "solvers/idle.h"
#include "solvers/require.h"
#include "solvers/thread_pool.h"
#include <gnuradio/io_signature.h>

namespace gr::onebit {

namespace {

// Long enough to make the scheduler's cost vanish, short enough for setters and stop().
constexpr double batch_seconds = 0.05;

io_signature::sptr antenna_ports(int num_antennas, bool vector_output)
{
    return vector_output ? io_signature::make(1, 1, num_antennas * sizeof(sample))
                         : io_signature::make(num_antennas, num_antennas, sizeof(sample));
}

} // namespace

onebit_precoder::sptr onebit_precoder::make(const link_format& format,
                                            solver::sptr algorithm,
                                            bool vector_output,
                                            int max_batch)
{
    format.validate();
    require_between("max_batch", max_batch, 0, 1 << 20);
    require(algorithm != nullptr, "algorithm", "null", "a solver");
    return gnuradio::make_block_sptr<onebit_precoder_impl>(
        format, std::move(algorithm), vector_output, max_batch);
}

onebit_precoder_impl::onebit_precoder_impl(const link_format& format,
                                           solver::sptr algorithm,
                                           bool vector_output,
                                           int max_batch)
    : gr::sync_block("onebit_precoder",
                     io_signature::make(1, 1, format.num_users * sizeof(sample)),
                     antenna_ports(format.num_antennas, vector_output)),
      d_format(format),
      d_vector_output(vector_output),
      d_max_batch(max_batch),
      d_estimate("csi", format.num_users, format.num_antennas),
      d_solver(std::move(algorithm))
{
    size_buffers();
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_in(d_csi_key);
    // Runs on the block's thread, between calls of work().
    set_msg_handler(d_csi_key,
                    [this](const pmt::pmt_t& value) { d_estimate.offer(value, *d_logger); });
}

void onebit_precoder_impl::set_solver(solver::sptr algorithm)
{
    require(algorithm != nullptr, "algorithm", "null", "a solver");
    std::lock_guard lock(d_mutex);
    std::swap(d_solver, algorithm);
    d_timely_batch = 0;
}

std::uint64_t onebit_precoder_impl::vectors() const
{
    std::lock_guard lock(d_mutex);
    return d_statistics.vectors;
}

double onebit_precoder_impl::mean_margin() const
{
    std::lock_guard lock(d_mutex);
    return d_statistics.margins ? d_statistics.margin_sum / d_statistics.margins : 0;
}

double onebit_precoder_impl::vectors_per_second() const
{
    std::lock_guard lock(d_mutex);
    return d_statistics.seconds > 0 ? d_statistics.vectors / d_statistics.seconds : 0;
}

void onebit_precoder_impl::reset_statistics()
{
    std::lock_guard lock(d_mutex);
    d_statistics = {};
}

std::string onebit_precoder_impl::error() const
{
    std::lock_guard lock(d_mutex);
    return d_error;
}

// An output multiple is the only way to enlarge the upstream block's buffer, but it would drop
// the tail of a finite stream. So it is set only while buffers are allocated, before start().
void onebit_precoder_impl::size_buffers()
{
    if (d_max_batch > 0) {
        set_max_noutput_items(d_max_batch);
        set_max_output_buffer(2 * d_max_batch);
    } else {
        // Any item may carry a channel, so the bound on memory counts one for each.
        const int channel_entries = d_format.num_users * d_format.num_antennas;
        set_output_multiple(std::clamp((1 << 22) / channel_entries, 8, 1024));
    }
}

bool onebit_precoder_impl::start()
{
    set_output_multiple(1);
    std::lock_guard lock(d_mutex);
    d_error.clear();
    return true;
}

bool onebit_precoder_impl::stop()
{
    size_buffers();
    return true;
}

int onebit_precoder_impl::work(int noutput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    try {
        const auto started = std::chrono::steady_clock::now();
        const auto [algorithm, count] = plan_batch(noutput_items);
        const auto* symbols = static_cast<const sample*>(input_items[0]);
        auto* antennas = static_cast<sample*>(output_items[0]);
        if (!d_vector_output) {
            d_antenna_vectors.resize(count * d_format.num_antennas);
            antennas = d_antenna_vectors.data();
        }

        get_tags_in_window(d_tags, 0, 0, count);
        cut_into_segments(count, symbols, antennas);
        algorithm->solve(d_format, d_batch);

        if (!d_vector_output)
            scatter(count, output_items);
        forward_tags();
        announce(algorithm->phases());
        d_bad_symbols += std::count_if(
            symbols, symbols + count * d_format.num_users, [](sample s) { return !is_finite(s); });
        record_statistics(algorithm, started);
        return count;
    } catch (const std::exception& fault) {
        // A throw would end this thread alone and leave the flowgraph hanging.
        d_logger->error("{}", fault.what());
        std::lock_guard lock(d_mutex);
        d_error = fault.what();
        return WORK_DONE;
    }
}

std::pair<solver::sptr, std::size_t> onebit_precoder_impl::plan_batch(std::size_t offered) const
{
    static const std::size_t one_for_each_core = available_cores();
    std::lock_guard lock(d_mutex);
    return { d_solver, std::min(offered, std::max(d_timely_batch, one_for_each_core)) };
}

void onebit_precoder_impl::cut_into_segments(std::size_t count,
                                             const sample* symbols,
                                             sample* antennas)
{
    d_batch.clear();
    d_batch_channels.clear();
    std::size_t start = 0;
    const auto close_segment = [&](std::size_t end) {
        sample* output = antennas + start * d_format.num_antennas;
        if (!d_estimate.matrix()) {
            std::fill_n(output, (end - start) * d_format.num_antennas, sample{});
        } else if (end > start) {
            d_batch_channels.push_back(d_estimate.matrix());
            d_batch.push_back({ entries(d_estimate.matrix()),
                                symbols + start * d_format.num_users,
                                output,
                                end - start });
        }
        start = end;
    };
    for (const auto& tag : d_tags) {
        if (pmt::eq(tag.key, d_csi_key)) {
            close_segment(tag.offset - nitems_read(0));
            d_estimate.offer(tag.value, *d_logger);
        }
    }
    close_segment(count);
}

void onebit_precoder_impl::record_statistics(const solver::sptr& algorithm,
                                             std::chrono::steady_clock::time_point started)
{
    d_margins.clear();
    for (const auto& vectors : d_batch) {
        d_margins.resize(d_margins.size() + vectors.num_vectors);
        safety_margins(d_format, vectors, &d_margins[d_margins.size() - vectors.num_vectors]);
    }
    if (d_margins.empty())
        return;
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - started;

    std::lock_guard lock(d_mutex);
    if (algorithm == d_solver)
        d_timely_batch = d_margins.size() * batch_seconds / std::max(taken.count(), 1e-6);
    d_statistics.seconds += taken.count();
    d_statistics.vectors += d_margins.size();
    for (const float margin : d_margins) {
        if (std::isfinite(margin)) {
            d_statistics.margin_sum += margin;
            ++d_statistics.margins;
        }
    }
}

void onebit_precoder_impl::forward_tags()
{
    for (auto& tag : d_tags) {
        if (!pmt::eq(tag.key, d_csi_key)) {
            tag.offset += nitems_written(0) - nitems_read(0);
            add_item_tag(0, tag);
        }
    }
}

void onebit_precoder_impl::announce(int phases)
{
    if (phases != d_announced_phases || (phases != 4 && nitems_written(0) == 0))
        add_item_tag(0, nitems_written(0), pmt::intern("phases"), pmt::from_long(phases));
    d_announced_phases = phases;
}

void onebit_precoder_impl::scatter(std::size_t count, gr_vector_void_star& ports) const
{
    // In strips, so that the rows being read stay in the cache from port to port.
    constexpr std::size_t strip = 16;
    for (std::size_t start = 0; start < count; start += strip)
        for (std::size_t antenna = 0; antenna < ports.size(); ++antenna)
            for (std::size_t t = start; t < std::min(count, start + strip); ++t)
                static_cast<sample*>(ports[antenna])[t] =
                    d_antenna_vectors[t * ports.size() + antenna];
}

} // namespace gr::onebit
