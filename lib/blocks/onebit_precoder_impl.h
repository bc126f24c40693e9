// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "antenna_ports.h"
#include "margin_meter.h"
#include "segmenter.h"
#include "window_queue.h"
#include <gnuradio/onebit/onebit_precoder.h>
#include <deque>
#include <mutex>

namespace gr::onebit {

class onebit_precoder_impl final : public onebit_precoder
{
public:
    onebit_precoder_impl(const link_format& format,
                         solver::sptr algorithm,
                         antenna_ports ports,
                         int max_batch,
                         int coherence);

    void set_solver(solver::sptr algorithm) override;
    bool has_estimate() const override { return d_has_estimate; }
    bool has_true_channel() const override { return d_margins.has_true_channel(); }
    std::size_t latency() const override;
    std::uint64_t vectors() const override;
    double mean_margin() const override;
    double vectors_per_second() const override;
    void reset_statistics() override;
    std::uint64_t bad_tags() const override { return d_segmenter.estimate().refused(); }
    std::uint64_t bad_symbols() const override { return d_bad_symbols; }
    std::string error() const override;

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;
    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override;

private:
    struct statistics {
        std::uint64_t vectors = 0;
        margin_total margins;
        double seconds = 0;
    };

    void size_buffers();
    void complain_of_silence();
    void pass_on_warning(solver& algorithm, bool at_end);
    std::pair<solver::sptr, std::size_t> plan_batch(std::size_t room, std::size_t grain) const;
    solver::sptr current_solver() const;
    std::size_t precode(const solver::sptr& algorithm,
                        std::size_t wanted,
                        const sample* symbols,
                        output_window output);
    std::size_t precode_windows(const sample* symbols);
    void admit(const sample* symbols, std::size_t count);
    void note_input(const sample* symbols, std::size_t count, std::size_t delay);
    bool solve(solver& algorithm, const std::vector<segment>& batch);
    margin_total judge_batch(const sample* symbols, std::size_t count);
    void record(const solver::sptr& algorithm,
                const std::vector<segment>& batch,
                const margin_total& margins,
                std::chrono::steady_clock::time_point started);
    void tag_gain(std::size_t place, double power);
    void forward_tags(std::size_t count);
    void tag_dac(const dac_format& dac);

    const link_format d_format;
    antenna_ports d_ports;
    const int d_max_batch;
    const std::size_t d_group; //!< The most items that are solved as one problem.
    segmenter d_segmenter;
    std::optional<window_queue> d_queue; //!< Where the link is_windowed().
    margin_meter d_margins;
    std::atomic<bool> d_has_estimate{ false };
    //! When to warn that no estimate has come: not at once, as a message may be on its way.
    std::optional<std::chrono::steady_clock::time_point> d_warn_at;
    bool d_solver_has_warned = false;
    std::atomic<std::uint64_t> d_bad_symbols{ 0 };

    std::size_t d_needed = 1;    //!< Input items without which the last call could not go on.
    std::size_t d_available = 0; //!< Input items in this call, which may exceed the output's room.
    double d_tagged_power = 0;
    dac_format d_tagged_dac;
    std::vector<tag_t> d_tags;
    std::deque<tag_t> d_passing_tags; //!< At the output's offsets, until their items are solved.

    //! Never held while solving or while a solver is freed: either may take Python's lock.
    mutable std::mutex d_mutex;
    solver::sptr d_solver;
    std::size_t d_batch_limit = 0; //!< Items that the solver is known to finish in time.
    statistics d_statistics;
    std::string d_error;
};

} // namespace gr::onebit
