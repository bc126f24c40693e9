// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/amp/tuning.h"
#include "kernels/fit/tuning.h"
#include "kernels/kernels.h"
#include "nl1p_retry.h"
#include "require.h"
#include "solvers/batch/batch_solver.h"
#include "solvers/batch/cores.h"
#include "solvers/level/levelled.h"
#include "solvers/solve_to_end.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit {

namespace {

void require_phases(const dac_format& dac)
{
    require(!dac.is_ideal(), "dac", "ideal", "one with levels");
    require(!dac.is_multi_bit(), "bits", dac.bits(), "1 unless the solver is fit");
}

void require_constellation(const link_format& format)
{
    require(!format.waveform, "the modulation", "a waveform, which needs fit", "PSK or QAM");
}

void validate(const nl1p_options& options)
{
    require_phases(options.dac);
    if (options.initial_penalty)
        require_between("initial_penalty", *options.initial_penalty, 1e-12, 1e6);
    require(options.penalty_growth > 1 && options.penalty_growth <= 1e6,
            "penalty_growth",
            options.penalty_growth,
            "above 1 and at most 1e+06");
    require_between("max_stages", options.max_stages, 1, 10'000);
    require_between("max_iterations", options.max_iterations, 1, 1'000'000);
    require_between("tolerance", options.tolerance, 0.0, 1e6);
    require_between("dual_step", options.dual_step, 1e-6, 1e3);
    require_between("regularization", options.regularization, 0.0, 1.0);
    require_between("regularization_decay", options.regularization_decay, 0.0, 1.0);
    require_between("proximal_weight", options.proximal_weight, 1e-6, 1e6);
    require_between("proximal_growth", options.proximal_growth, 0.0, 1.0);
}

//! Follows a solver with the flip search.
class polished final : public solver
{
public:
    polished(solver::sptr first, int num_threads)
        : d_first(std::move(first)),
          d_polish([make = active_kernels().make_polish](
                       const link_format& format) { return make(format, INFINITY); },
                   num_threads)
    {
    }

    std::string warning(bool at_end) override { return d_first->warning(at_end); }

    void solve(const link_format& format,
               const std::vector<segment>& batch,
               const interrupt& interrupted) override
    {
        require(format.subcarriers == 0, "polish", "on", "off with OFDM");
        require(!format.waveform, "polish", "on", "off with waveforms");
        if (solve_to_end(*d_first, format, batch, interrupted))
            d_polish.solve(format, batch, interrupted);
    }

private:
    const solver::sptr d_first;
    batch_solver d_polish;
};

} // namespace

solver::sptr make_nl1p(const nl1p_options& options, int num_threads)
{
    validate(options);
    return std::make_shared<batch_solver>(
        [options, &simd = active_kernels()](const link_format& format) {
            require_constellation(format);
            return make_nl1p_worker(simd, format, options);
        },
        num_threads,
        worker_traits{ options.dac });
}

amp_recipes fitted_amp_recipes(const link_format& format, const dac_format& dac)
{
    if (format.subcarriers == 0 && !dac.is_one_bit())
        return format.qam ? tuning::qam_with_more_phases : tuning::psk_with_more_phases;
    if (format.subcarriers == 0)
        return format.qam ? tuning::qam : tuning::psk;
    amp_recipes recipes{ .normal = format.qam ? tuning::ofdm_qam : tuning::ofdm_psk };
    if (format.qam && format.order > 16)
        recipes.normal.iterations = tuning::ofdm_64qam_iterations;
    return recipes;
}

solver::sptr make_amp(const amp_options& options, int num_threads)
{
    return make_amp(options, num_threads, std::nullopt);
}

solver::sptr
make_amp(const amp_options& options, int num_threads, const std::optional<amp_recipes>& recipes)
{
    require_phases(options.dac);
    require(options.snr_db || options.effort != amp_effort::highest,
            "snr_db",
            "unset",
            "a number for the highest effort");
    return std::make_shared<batch_solver>(
        [options, recipes, make = active_kernels().make_amp](const link_format& format) {
            require_constellation(format);
            return make(format, options, recipes.value_or(fitted_amp_recipes(format, options.dac)));
        },
        num_threads,
        worker_traits{ .dac = options.dac, .separates_vectors = true });
}

solver::sptr make_fit(const fit_options& options, int num_threads)
{
    require_between("backoff_db", options.backoff_db.value_or(0), 0.0, 60.0);
    require(options.dac.bits() > 0, "dac", "another", "one of 1 to 8 bits");
    worker_traits traits{ options.dac };
    traits.separates_vectors = true;
    traits.packs_signs = options.dac.is_one_bit();
    traits.least_per_thread = [effort = options.effort](const link_format& format) {
        return fit_tuning::least_per_thread(effort, format);
    };
    auto at_unit_power = std::make_shared<batch_solver>(
        [options, num_threads, &simd = active_kernels()](const link_format& format) {
            if (format.is_windowed())
                return simd.make_stream_fit(
                    format, options, num_threads > 0 ? num_threads : available_cores());
            return (format.subcarriers > 0 ? simd.make_grid_fit : simd.make_fit)(format, options);
        },
        num_threads,
        traits);
    const auto headroom = [options](const link_format& format) {
        const double usual_db = fit_tuning::backoff_db({ .dac = options.dac }, format, 1);
        return std::pow(10, (options.backoff_db.value_or(usual_db) - usual_db) / 10);
    };
    return make_levelled(std::move(at_unit_power), options.signal_power, headroom);
}

solver::sptr make_polished(solver::sptr first, int num_threads)
{
    require(first != nullptr, "first", "null", "a solver");
    require(first->dac().is_one_bit(), "polish", "on", "off unless the output is one-bit");
    return std::make_shared<polished>(std::move(first), num_threads);
}

} // namespace gr::onebit
