// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_APGDA_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_APGDA_INL_H
#undef ONEBIT_APGDA_INL_H
#else
#define ONEBIT_APGDA_INL_H
#endif

#include "kernels/maps/linear_map-inl.h"
#include "kernels/maps/ofdm_rows-inl.h"
#include "kernels/maps/psk_rows-inl.h"
#include "kernels/maps/qam_rows-inl.h"
#include "kernels/maps/spectral_norm-inl.h"
#include "kernels/nl1p/proximal_steps-inl.h"
#include "kernels/nl1p/simplex-inl.h"
#include "kernels/nl1p/working_set-inl.h"
#include "solvers/batch/worker.h"
#include <gnuradio/onebit/solver.h>
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * NL1P: a homotopy in the penalty lambda (the paper's Algorithm 1) around alternating proximal
 * descent in x and projected ascent in the dual vector y (Algorithm 2), for
 *
 *     min over x, max over y in the simplex, of  y^T A x - lambda penalty(x).
 *
 * Rows makes A that of PSK, QAM or OFDM, and Shape makes the penalty that of one bit or of more
 * phases. Where x holds several antenna vectors, y sums to their number, so that the paper's step
 * sizes still suit each of them.
 */
template <typename Rows, typename Shape>
class apgda final : public worker
{
public:
    //! With \p stable, the dual step is cut to where the iteration cannot swing.
    apgda(const link_format& format, const nl1p_options& options, bool stable)
        : d_options(options),
          d_stable(stable),
          d_num_antennas(format.num_antennas),
          d_map(format),
          d_step(d_num_antennas, options.dac, options.accelerated),
          d_gradient(d_map.vector_size())
    {
        for (int k = 1; k <= options.max_iterations; ++k)
            d_schedule.push_back(
                { float(std::pow(k, -options.proximal_growth) / options.proximal_weight),
                  float(1 - options.regularization * std::pow(k, -options.regularization_decay)) });
        d_report.change.resize(d_map.vector_size() + lanes);
        d_report.changed.reserve(d_map.vector_size());
    }

    void set_channel(const sample* channel, size_t num_users, double) override
    {
        d_map.set_channel(channel, num_users);
        d_has_sets = std::is_same_v<Shape, box> && !d_map.rows.takes_antennas() &&
                     working_set::suits(d_map.num_rows(), d_num_antennas);
        if (d_has_sets)
            d_columns.assign(channel, d_map.num_rows(), d_num_antennas);
    }

    void
    solve(const sample* symbols, size_t length, sample* antennas, cancellation& cancel) override
    {
        prepare(symbols, length, cancel);
        float best = infinity;
        double penalty = d_options.initial_penalty.value_or(d_map.rows.default_penalty());
        for (int stage = 0; stage < d_options.max_stages && !cancel.requested(); ++stage) {
            run_stage(penalty, cancel);
            for (size_t t = 0; t < d_sets.size(); ++t)
                d_sets[t].put_back(part(d_x, t));
            bool feasible = true;
            for (size_t t = 0; t < length; ++t)
                feasible &= d_step.round(part(d_x, t), part(d_rounded, t));
            const float worst_row = largest_row(d_rounded);
            if (stage == 0 || worst_row < best) {
                best = worst_row;
                std::swap(d_best, d_rounded);
            }
            if (feasible)
                break;
            penalty = std::min(penalty * d_options.penalty_growth, 1e12);
        }
        for (size_t t = 0; t < length; ++t)
            join(part(d_options.relaxed_output ? d_x : d_best, t),
                 d_num_antennas,
                 antennas + t * d_num_antennas);
    }

private:
    //! Of rho |A|^2 / tau. Above 4, alternating steps on a bilinear problem grow without bound.
    static constexpr float stable_loop_gain = 2;

    struct step_sizes {
        float primal;    //!< mean|A| / tau_k
        float dual_keep; //!< 1 - rho c_k
    };

    float* part(floats& vectors, size_t t) const { return &vectors[t * d_map.vector_size()]; }

    void prepare(const sample* symbols, size_t length, cancellation& cancel)
    {
        d_map.set_symbols(symbols, length);
        for (auto* vectors : { &d_x, &d_rounded, &d_best })
            vectors->resize(length * d_map.vector_size());
        d_dual.resize(d_map.rows.padding().size());
        d_row_values.resize(d_dual.size());
        d_free.resize(length);
        d_sets.resize(d_has_sets ? length : 0);
        for (size_t t = 0; t < length; ++t) {
            d_step.start(part(d_x, t));
            d_free[t].reserve(d_num_antennas);
            d_free[t].select_all(d_num_antennas);
        }
        for (auto& set : d_sets)
            set.reserve(d_map.vector_size(), d_columns.row_gains.size());

        d_norm.resize(d_dual.size());
        const float norm = d_norm.estimate([&](const float* dual, float* product) HWY_ATTR {
            d_map.set_dual(dual);
            for (size_t t = 0; t < length && !(t % 8 == 7 && cancel.requested()); ++t) {
                d_map.gradient(t, d_gradient.data());
                d_map.send(t, d_gradient.data());
            }
            d_map.evaluate(product);
        });
        // A is zero where the taps cancel on every subcarrier in use.
        d_dual_step = d_options.dual_step * d_map.rows.dual_step_share() / std::max(norm, 1e-6f);
        d_primal_scale = 1 / std::max(d_map.rows.mean_magnitude(), 1e-6f);
        const float loop_gain = d_dual_step * d_schedule[0].primal * d_primal_scale * norm * norm;
        if (d_stable && loop_gain > stable_loop_gain)
            d_dual_step *= stable_loop_gain / loop_gain;
    }

    void run_stage(float penalty, cancellation& cancel)
    {
        const float tolerance = d_options.tolerance * d_options.tolerance;
        const size_t length = d_map.rows.length();
        start_dual();
        for (auto& set : d_sets)
            set.restart();
        // Afresh, so that the rounding errors of the updates below do not build up.
        send_whole(d_x);
        for (size_t k = 0, vectors_done = 0; k < d_schedule.size(); ++k) {
            const float step = d_schedule[k].primal * d_primal_scale;
            d_map.set_dual(d_dual.data());
            d_map.rows.descend_own(d_dual.data(), step);
            float moved = 0;
            for (size_t t = 0; t < length; ++t) {
                moved += descend(t, step, penalty);
                if (++vectors_done % 32 == 0 && cancel.requested())
                    return;
            }
            if (moved < tolerance)
                return;
            ascend(d_schedule[k].dual_keep);
        }
    }

    //! Steps antenna vector t, and returns the squared distance that it moved.
    HWY_INLINE float descend(size_t t, float step, float penalty)
    {
        const step_lengths lengths{ step, penalty * step };
        const bool freezes = d_options.accelerated;
        float* x = part(d_x, t);
        float* gradient = d_gradient.data();
        bool has_gradient = false;
        if (d_has_sets) {
            working_set& set = d_sets[t];
            const float* weights = d_map.weights(t);
            if (set.expires(d_columns, weights)) {
                set.put_back(x);
                has_gradient = !freezes; // What is frozen stays out, whatever its gradient.
                if (has_gradient)
                    d_map.gradient(t, gradient);
                // A pull above 1 / step would carry an entry to its other sign.
                const float hold = freezes ? infinity : std::min(penalty, 1 / step);
                set.choose(d_columns, weights, x, gradient, hold);
            }
            if (set.in_use())
                return set.step(d_columns, weights, lengths, freezes, d_report, d_map.received(t));
        }
        if (!has_gradient)
            d_map.gradient(t, gradient, freezes ? &d_free[t] : nullptr);
        const float moved = d_step.apply(x, gradient, lengths, d_report, d_free[t]);
        d_map.send_change(t, d_report.changed, d_report.change.data());
        return moved;
    }

    void start_dual()
    {
        const floats& padding = d_map.rows.padding();
        const float uniform =
            float(d_map.rows.length()) / std::count(padding.begin(), padding.end(), 0);
        for (size_t i = 0; i < d_dual.size(); ++i)
            d_dual[i] = padding[i] == 0 ? uniform : 0;
        d_threshold = 0;
    }

    HWY_INLINE void ascend(float keep)
    {
        float* values = evaluate_rows();
        float* dual = d_dual.data();
        const float* padding = d_map.rows.padding().data();
        const size_t size = d_dual.size();
        const vec step = splat(d_dual_step);
        for (size_t i = 0; i < size; i += lanes) {
            const vec kept = hn::MulAdd(load(dual + i), splat(keep), load(padding + i));
            store(hn::MulAdd(load(values + i), step, kept), values + i);
        }
        project_onto_simplex(values, size, d_map.rows.length(), d_threshold, dual);
    }

    HWY_INLINE float* evaluate_rows()
    {
        d_map.evaluate(d_row_values.data());
        d_map.rows.add_own_terms(d_row_values.data());
        return d_row_values.data();
    }

    void send_whole(floats& x)
    {
        for (size_t t = 0; t < d_map.rows.length(); ++t)
            d_map.send(t, part(x, t));
    }

    float largest_row(floats& x)
    {
        send_whole(x);
        const float* values = evaluate_rows();
        vec worst = splat(-infinity);
        for (size_t i = 0; i < d_row_values.size(); i += lanes)
            worst = hn::Max(worst, load(values + i) + load(&d_map.rows.padding()[i]));
        return largest(worst);
    }

    const nl1p_options d_options;
    const bool d_stable;
    const size_t d_num_antennas;
    std::vector<step_sizes> d_schedule;
    linear_map<Rows> d_map;
    const proximal_step<Shape> d_step;
    spectral_norm d_norm;
    float d_dual_step = 0;
    float d_primal_scale = 0;
    float d_threshold = 0;
    floats d_gradient;
    floats d_x;
    floats d_rounded;
    floats d_best;
    floats d_dual;
    floats d_row_values;
    step_report d_report;
    std::vector<index_list> d_free; //!< For each antenna vector, as are the sets.
    std::vector<working_set> d_sets;
    real_columns d_columns;
    bool d_has_sets = false;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
