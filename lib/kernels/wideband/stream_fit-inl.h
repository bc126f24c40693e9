// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_STREAM_FIT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_STREAM_FIT_INL_H
#undef ONEBIT_STREAM_FIT_INL_H
#else
#define ONEBIT_STREAM_FIT_INL_H
#endif

#include "kernels/wideband/band_gain-inl.h"
#include "solvers/batch/worker.h"
#include "solvers/windows/band_check.h"
#include "solvers/windows/window_chain.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! fit for a waveform through echoes or in a narrow band, in overlapping windows.
class stream_fit final : public worker
{
public:
    stream_fit(const link_format& format, const fit_options& options, size_t num_threads)
        : d_layout(format.windows()),
          d_plan(format, options),
          d_shaping(d_plan),
          d_passes(num_threads),
          d_check(format.bandwidth)
    {
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        d_plan.set_channel(channel, num_users);
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        solve_windowed({ nullptr, symbols, antennas, length }, cancel);
    }

    void solve_windowed(const segment& vectors, cancellation& cancel) override
    {
        const loop_splitter split(cancel, d_pool, d_passes.size());
        d_has_gain &= !d_plan.update(split);
        if (!d_has_gain && !cancel.requested()) {
            d_shaping.assign(floats(d_plan.bins().num_groups() * lanes, 1), split);
            d_gain = band_gain(d_plan, d_shaping, pass_of(0), cancel);
            d_has_gain = !cancel.requested();
        }
        if (cancel.requested())
            return;

        const size_t num_windows = (vectors.num_vectors + d_layout.hop() - 1) / d_layout.hop();
        window_chain chain(sent_before(vectors), num_windows, [this] {
            return new_handover(d_shaping.num_passes());
        });
        const auto work = [&](size_t thread) { solve_windows(vectors, chain, thread, cancel); };
        d_pool.run(std::min(d_passes.size(), num_windows), work, cancel);
    }

    std::string warning(bool at_end) const override { return d_check.warning(at_end); }

private:
    std::shared_ptr<handover> new_handover(size_t num_passes) const
    {
        return std::make_shared<handover>(num_passes, d_plan.num_stages(), d_layout.guard);
    }

    std::shared_ptr<handover> sent_before(const segment& vectors) const
    {
        const size_t num_antennas = d_plan.num_stages();
        const size_t known = std::min(vectors.history, d_layout.guard);
        const float half_step = d_plan.options().dac.half_step();
        const auto sent = new_handover(1);
        std::vector<sample> row(d_layout.guard);
        for (size_t stage = 0; stage < num_antennas; ++stage) {
            for (size_t age = 1; age <= known; ++age)
                row[row.size() - age] =
                    (vectors.antennas - age * num_antennas)[d_plan.antenna_at(stage)] / half_step;
            sent->publish(reinterpret_cast<const float*>(row.data()));
        }
        return sent;
    }

    band_pass& pass_of(size_t thread)
    {
        auto& pass = d_passes[thread];
        if (!pass)
            pass = std::make_unique<band_pass>(d_plan, d_shaping, d_layout.guard);
        return *pass;
    }

    HWY_NOINLINE void
    solve_windows(const segment& vectors, window_chain& chain, size_t thread, cancellation& cancel)
    {
        band_pass& pass = pass_of(thread);
        while (!cancel.requested()) {
            const auto window = chain.take();
            if (!window)
                return;
            const size_t first = window->index * d_layout.hop();
            set_targets(vectors, first, pass);
            // A step's first window has nothing but the final levels if the segment starts there.
            const bool follows_each_pass = first % d_layout.step() != 0;
            pass.run({ window->before.get(), follows_each_pass, window->after.get() }, cancel);
            pass.write(std::min(d_layout.hop(), vectors.num_vectors - first),
                       vectors.antennas + first * d_plan.num_stages());
        }
    }

    //! For the window whose own vectors start at \p first.
    HWY_NOINLINE void set_targets(const segment& vectors, size_t first, band_pass& pass)
    {
        const band& bins = d_plan.bins();
        const size_t num_users = d_plan.num_users();
        const size_t guard = d_layout.guard;
        const size_t earlier = std::min(guard, vectors.history + first);
        const size_t later =
            std::min(d_layout.length - guard, vectors.num_vectors + vectors.lookahead - first);
        const sample* symbols = vectors.symbols + first * num_users - earlier * num_users;
        floats signal = bins.sequence();
        floats spectrum = bins.sequence();
        vec inside = zero();
        double total = 0;
        for (size_t user = 0; user < num_users; ++user) {
            auto* own = reinterpret_cast<sample*>(signal.data()) + guard - earlier;
            for (size_t t = 0; t < earlier + later; ++t)
                own[t] = symbols[t * num_users + user];
            bins.transform(signal, spectrum);
            pass.set_target(user, spectrum, d_gain);
            total += energy(own, earlier + later);
            for (size_t group = 0; group < bins.num_groups(); ++group)
                inside += squared_modulus(bins.read(spectrum, group) * bins.weights(group));
        }
        if (earlier + later == d_layout.length)
            d_check.add(sum(inside) / d_layout.length, total);
    }

    const window_layout d_layout;
    band_plan d_plan;
    error_shaping d_shaping;
    std::vector<std::unique_ptr<band_pass>> d_passes; //!< One for each thread.
    bool d_has_gain = false;
    float d_gain = 0;
    thread_pool d_pool;
    band_check d_check;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
