// SPDX-License-Identifier: GPL-3.0-or-later
#include "onebit_precoder_impl.h"
#include "buffer_sizes.h"
#include "kernels/kernels.h"
#include "solvers/batch/cores.h"
#include "solvers/require.h"
#include "solvers/solve_to_end.h"
#include "stream_end.h"
#include <boost/thread/thread.hpp>
#include <utility>

namespace gr::onebit {

namespace {

// Long enough to make the scheduler's cost vanish, short enough for setters and stop().
constexpr double batch_seconds = 0.05;
constexpr long max_group_bytes = 1L << 30;

std::size_t group_length(const link_format& format, int coherence)
{
    if (format.subcarriers > 0)
        return format.subcarriers;
    return format.qam ? coherence : 1;
}

} // namespace

onebit_precoder::sptr onebit_precoder::make(const link_format& format,
                                            solver::sptr algorithm,
                                            bool vector_output,
                                            int max_batch,
                                            int coherence,
                                            std::optional<bit_order> packing)
{
    require_between("coherence", coherence, 1, 1 << 16);
    format.validate();
    require_between("max_batch", max_batch, 0, 1 << 20);
    antenna_ports ports(format.num_antennas, vector_output, packing);
    const long longest = max_group_bytes / (sizeof(sample) * format.num_antennas);
    require(!format.qam || format.subcarriers > 0 || coherence <= longest,
            "coherence",
            coherence,
            "at most " + std::to_string(longest) + " for so many antennas");
    require(algorithm != nullptr, "algorithm", "null", "a solver");
    ports.require_suits(algorithm->dac());
    return gnuradio::make_block_sptr<onebit_precoder_impl>(
        format, std::move(algorithm), std::move(ports), max_batch, coherence);
}

onebit_precoder_impl::onebit_precoder_impl(const link_format& format,
                                           solver::sptr algorithm,
                                           antenna_ports ports,
                                           int max_batch,
                                           int coherence)
    : gr::sync_block("onebit_precoder",
                     io_signature::make(1, 1, format.num_users * sizeof(sample)),
                     ports.signature()),
      d_format(format),
      d_ports(std::move(ports)),
      d_max_batch(max_batch),
      d_group(group_length(format, coherence)),
      d_segmenter(format, d_group, *this, d_logger),
      d_margins(format),
      d_solver(std::move(algorithm))
{
    size_buffers();
    set_tag_propagation_policy(TPP_DONT);
    const pmt::pmt_t port = pmt::intern("csi");
    message_port_register_in(port);
    // Runs on the block's thread, between calls of work().
    set_msg_handler(port, [this](const pmt::pmt_t& value) { d_segmenter.take_message(value); });
}

void onebit_precoder_impl::complain_of_silence()
{
    const channel_state& estimate = d_segmenter.estimate();
    if (std::exchange(d_warn_at, {}) && !estimate.matrix() && !estimate.refused())
        d_logger->warn("symbols arrive but no 'csi' tag or message has, so the output is silence; "
                       "put a channel_tagger or channel_estimator before the precoder, and let "
                       "tags pass any ZeroMQ link (pass_tags) or file (sigmf_sink)");
}

void onebit_precoder_impl::pass_on_warning(solver& algorithm, bool at_end)
{
    const std::string text = d_solver_has_warned ? "" : algorithm.warning(at_end);
    if (!text.empty())
        d_logger->warn("{}", text);
    d_solver_has_warned |= !text.empty();
}

void onebit_precoder_impl::set_solver(solver::sptr algorithm)
{
    require(algorithm != nullptr, "algorithm", "null", "a solver");
    d_ports.require_suits(algorithm->dac());
    std::lock_guard lock(d_mutex);
    std::swap(d_solver, algorithm);
    d_batch_limit = 0;
}

solver::sptr onebit_precoder_impl::current_solver() const
{
    std::lock_guard lock(d_mutex);
    return d_solver;
}

std::size_t onebit_precoder_impl::latency() const
{
    const bool follows_level = d_format.waveform && current_solver()->measures_level();
    if (d_format.is_windowed())
        return window_queue::latency(d_format, follows_level);
    return d_segmenter.lookahead(follows_level) - 1;
}

std::uint64_t onebit_precoder_impl::vectors() const
{
    std::lock_guard lock(d_mutex);
    return d_statistics.vectors;
}

double onebit_precoder_impl::mean_margin() const
{
    std::lock_guard lock(d_mutex);
    const margin_total& total = d_statistics.margins;
    return total.count ? total.sum / total.count : NAN;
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

void onebit_precoder_impl::size_buffers()
{
    const std::size_t least = d_segmenter.lookahead(d_format.waveform && !d_format.is_windowed());
    onebit::size_buffers(*this, d_format, least, d_max_batch);
}

bool onebit_precoder_impl::start()
{
    set_output_multiple(1);
    d_ports.set_staged(0);
    d_segmenter.restart();
    if (d_format.is_windowed())
        d_queue.emplace(d_format);
    d_passing_tags.clear();
    d_tagged_power = 0;
    d_needed = 1;
    d_warn_at = std::chrono::steady_clock::now() + std::chrono::seconds(1);
    std::lock_guard lock(d_mutex);
    d_error.clear();
    return true;
}

bool onebit_precoder_impl::stop()
{
    if (nitems_written(0) > 0)
        complain_of_silence();
    pass_on_warning(*current_solver(), true);
    size_buffers();
    return true;
}

void onebit_precoder_impl::forecast(int noutput_items, gr_vector_int& required)
{
    if (d_queue) {
        const bool must_flush = d_queue->waiting() > 0 && items_left(*this);
        required[0] = d_ports.has_staged() || must_flush ? 0 : d_needed;
        return;
    }
    const std::size_t group = std::max(d_group, d_needed);
    const bool needs_group = group > 1 && !d_ports.has_staged() && !items_left(*this);
    required[0] = std::max<int>(noutput_items, needs_group ? group : 1);
}

int onebit_precoder_impl::general_work(int noutput_items,
                                       gr_vector_int& ninput_items,
                                       gr_vector_const_void_star& input_items,
                                       gr_vector_void_star& output_items)
{
    d_available = ninput_items[0];
    if (d_queue)
        return work(noutput_items, input_items, output_items); // It consumes by itself.
    return sync_block::general_work(noutput_items, ninput_items, input_items, output_items);
}

int onebit_precoder_impl::work(int noutput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    try {
        const auto* symbols = static_cast<const sample*>(input_items[0]);
        if (!d_ports.has_staged() && d_queue) {
            d_ports.set_staged(precode_windows(symbols));
        } else if (!d_ports.has_staged()) {
            const auto [algorithm, wanted] = plan_batch(noutput_items, d_group);
            const bool solver_packs =
                d_format.waveform && d_format.subcarriers == 0 && algorithm->packs_signs();
            // A group may be longer than the room on the ports.
            if (const auto port = d_ports.direct(output_items, solver_packs);
                port && d_group == 1) {
                const std::size_t count = precode(algorithm, wanted, symbols, *port);
                d_ports.finish(output_items, count);
                return count;
            }
            d_ports.set_staged(
                precode(algorithm, wanted, symbols, d_ports.stage(wanted + d_group)));
        }
        return d_ports.release(output_items, noutput_items);
    } catch (const std::exception& fault) {
        // A throw would end this thread alone and leave the flowgraph hanging.
        d_logger->error("{}", fault.what());
        std::lock_guard lock(d_mutex);
        d_error = fault.what();
        return WORK_DONE;
    }
}

std::pair<solver::sptr, std::size_t> onebit_precoder_impl::plan_batch(std::size_t room,
                                                                      std::size_t grain) const
{
    static const std::size_t cores = available_cores();
    const std::size_t bounded = d_max_batch > 0 ? std::min<std::size_t>(room, d_max_batch) : room;
    std::lock_guard lock(d_mutex);
    return { d_solver, std::min(bounded, std::max(d_batch_limit, cores * grain)) };
}

//! Returns the items done: \p wanted, rounded to whole groups.
std::size_t onebit_precoder_impl::precode(const solver::sptr& algorithm,
                                          std::size_t wanted,
                                          const sample* symbols,
                                          output_window output)
{
    const auto started = std::chrono::steady_clock::now();
    const bool follows_level = d_format.waveform && algorithm->measures_level();
    const std::size_t reach = wanted + d_segmenter.lookahead(follows_level);
    get_tags_in_window(d_tags, 0, 0, std::min(d_available, reach));
    const input_window input{ symbols, nitems_read(0), d_available, d_tags };
    const std::size_t count = d_segmenter.cut(input, wanted, follows_level, output);
    d_needed = count == 0 && follows_level ? d_available + 1 : 1;
    if (count == 0)
        return 0;
    note_input(symbols, count, 0);
    if (!solve(*algorithm, d_segmenter.segments()))
        return 0;
    forward_tags(count);
    for (const auto& vectors : d_segmenter.segments())
        tag_gain((vectors.symbols - symbols) / d_format.num_users, vectors.signal_power);
    record(algorithm, d_segmenter.segments(), judge_batch(symbols, count), started);
    return count;
}

//! For the \p count items that have just been cut, before which \p delay others are yet to go out.
void onebit_precoder_impl::note_input(const sample* symbols, std::size_t count, std::size_t delay)
{
    d_has_estimate = d_segmenter.estimate().matrix() != nullptr;
    if (d_warn_at && std::chrono::steady_clock::now() > *d_warn_at && nitems_written(0) > 256)
        complain_of_silence();
    d_bad_symbols += active_kernels().count_non_finite(symbols, count * d_format.num_users);
    for (const tag_t& tag : d_tags) {
        if (tag.offset < nitems_read(0) + count && !d_segmenter.consumes(tag)) {
            d_passing_tags.push_back(tag);
            d_passing_tags.back().offset += nitems_written(0) + delay - nitems_read(0);
        }
    }
}

//! Returns false if the block was stopped, which drops the items in flight.
bool onebit_precoder_impl::solve(solver& algorithm, const std::vector<segment>& batch)
{
    // The scheduler stops a block by interrupting its thread.
    if (!solve_to_end(algorithm, d_format, batch, boost::this_thread::interruption_requested))
        return false;
    pass_on_warning(algorithm, false);
    tag_dac(algorithm.dac());
    return true;
}

void onebit_precoder_impl::record(const solver::sptr& algorithm,
                                  const std::vector<segment>& batch,
                                  const margin_total& margins,
                                  std::chrono::steady_clock::time_point started)
{
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - started;
    std::size_t count = 0;
    for (const auto& vectors : batch)
        count += vectors.num_vectors;
    std::lock_guard lock(d_mutex);
    if (algorithm != d_solver || count == 0)
        return;
    d_batch_limit = count * batch_seconds / std::max(taken.count(), 1e-6);
    d_statistics.vectors += count;
    d_statistics.margins.add(margins);
    d_statistics.seconds += taken.count();
}

//! Sums the margins of the batch's \p count items, and tags each QAM block with its scale.
margin_total onebit_precoder_impl::judge_batch(const sample* symbols, std::size_t count)
{
    margin_total margins;
    if (d_format.waveform)
        return margins;

    d_margins.begin_batch(d_tags, nitems_read(0) + count);
    for (const auto& vectors : d_segmenter.segments()) {
        const std::size_t first = (vectors.symbols - symbols) / d_format.num_users;
        std::optional<reception> believed;
        if (d_format.qam) {
            believed = receive(d_format, vectors);
            add_item_tag(0,
                         nitems_written(0) + first,
                         pmt::intern("qam_scale"),
                         pmt::init_c32vector(believed->scales.size(), believed->scales));
        }
        const std::uint64_t offset = nitems_read(0) + first;
        margins.add(d_margins.measure(vectors, offset, believed ? &*believed : nullptr));
    }
    return margins;
}

//! \p place counts from the next item that goes out.
void onebit_precoder_impl::tag_gain(std::size_t place, double power)
{
    if (std::exchange(d_tagged_power, power) != power && power > 0)
        add_item_tag(0,
                     nitems_written(0) + place,
                     pmt::intern("signal_gain"),
                     pmt::from_double(1 / std::sqrt(power)));
}

void onebit_precoder_impl::forward_tags(std::size_t count)
{
    while (!d_passing_tags.empty() && d_passing_tags.front().offset < nitems_written(0) + count) {
        add_item_tag(0, d_passing_tags.front());
        d_passing_tags.pop_front();
    }
}

void onebit_precoder_impl::tag_dac(const dac_format& dac)
{
    if (dac != d_tagged_dac || (!dac.is_one_bit() && nitems_written(0) == 0)) {
        const char* key = dac.is_multi_bit() ? "dac_bits" : "phases";
        const long value = dac.is_multi_bit() ? dac.bits() : dac.num_levels();
        add_item_tag(0, nitems_written(0), pmt::intern(key), pmt::from_long(value));
    }
    d_tagged_dac = dac;
}

} // namespace gr::onebit
