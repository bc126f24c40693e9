// SPDX-License-Identifier: GPL-3.0-or-later
#include "onebit_precoder_impl.h"
#include "solvers/idle.h"
#include "solvers/require.h"
#include <boost/thread/thread.hpp>
#include <gnuradio/io_signature.h>

namespace gr::onebit {

namespace {

io_signature::sptr antenna_ports(int num_antennas, bool vector_output)
{
    return vector_output ? io_signature::make(1, 1, num_antennas * sizeof(sample))
                         : io_signature::make(num_antennas, num_antennas, sizeof(sample));
}

} // namespace

onebit_precoder::sptr
onebit_precoder::make(const link_format& format, solver::sptr algorithm, bool vector_output)
{
    format.validate();
    require(algorithm != nullptr, "algorithm", "null", "a solver");
    return gnuradio::make_block_sptr<onebit_precoder_impl>(
        format, std::move(algorithm), vector_output);
}

onebit_precoder_impl::onebit_precoder_impl(const link_format& format,
                                           solver::sptr algorithm,
                                           bool vector_output)
    : gr::sync_block("onebit_precoder",
                     io_signature::make(1, 1, format.num_users * sizeof(sample)),
                     antenna_ports(format.num_antennas, vector_output)),
      d_format(format),
      d_vector_output(vector_output),
      d_estimate("csi", format.num_users, format.num_antennas),
      d_solver(std::move(algorithm))
{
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

bool onebit_precoder_impl::start()
{
    std::lock_guard lock(d_mutex);
    d_error.clear();
    return true;
}

int onebit_precoder_impl::work(int noutput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    const std::size_t count = noutput_items;
    try {
        if (!d_vector_output)
            d_antenna_vectors.resize(count * d_format.num_antennas);
        precode(count,
                static_cast<const sample*>(input_items[0]),
                d_vector_output ? static_cast<sample*>(output_items[0]) : d_antenna_vectors.data());
        if (!d_vector_output)
            scatter(count, output_items);
        return count;
    } catch (const std::exception& fault) {
        // A throw would end this thread alone and leave the flowgraph hanging.
        d_logger->error("{}", fault.what());
        std::lock_guard lock(d_mutex);
        d_error = fault.what();
        return WORK_DONE;
    }
}

void onebit_precoder_impl::precode(std::size_t count, const sample* symbols, sample* antennas)
{
    solver::sptr algorithm;
    {
        std::lock_guard lock(d_mutex);
        algorithm = d_solver;
    }
    get_tags_in_window(d_tags, 0, 0, count);
    cut_into_segments(count, symbols, antennas);
    algorithm->solve(d_format, d_batch);
    d_bad_symbols += std::count_if(
        symbols, symbols + count * d_format.num_users, [](sample s) { return !is_finite(s); });
    record_statistics();
    forward_tags();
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

void onebit_precoder_impl::record_statistics()
{
    d_margins.clear();
    for (const auto& vectors : d_batch) {
        d_margins.resize(d_margins.size() + vectors.num_vectors);
        safety_margins(d_format, vectors, &d_margins[d_margins.size() - vectors.num_vectors]);
    }
    std::lock_guard lock(d_mutex);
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
