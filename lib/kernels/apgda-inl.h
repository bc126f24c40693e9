// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::onebit::HWY_NAMESPACE {

/*!
 * NL1P: a homotopy in the penalty lambda (the paper's Algorithm 1) around alternating
 * proximal descent in x and projected ascent in the dual vector y (Algorithm 2), for
 *
 *     min over x, max over y in the simplex, of  y^T A x - lambda penalty(x).
 *
 * A is the channel followed by Rows. Step is the proximal step of the penalty.
 */
template <typename Rows, typename Step>
class apgda final : public worker
{
public:
    apgda(const link_format& format, const nl1p_options& options)
        : d_options(options), d_num_antennas(format.num_antennas), d_rows(format), d_step(format)
    {
        for (int k = 1; k <= options.max_iterations; ++k)
            d_schedule.push_back(
                { float(std::pow(k, -options.proximal_growth) / options.proximal_weight),
                  float(1 - options.regularization * std::pow(k, -options.regularization_decay)) });
        for (auto* vector : { &d_x, &d_rounded, &d_best, &d_gradient, &d_report.change })
            vector->resize(2 * padded(d_num_antennas));
        d_report.changed.reserve(d_num_antennas);
        d_free.reserve(d_num_antennas);
    }

    void set_channel(const sample* channel, size_t num_users) override
    {
        d_channel.assign(channel, num_users, d_num_antennas);
        d_rows.set_channel(channel, num_users);
        d_received.resize(2 * padded(num_users));
        d_weights.resize(d_received.size());
        d_dual.resize(d_rows.padding().size());
        d_row_values.resize(d_dual.size());
        d_norm.resize(d_dual.size());
    }

    void solve(const sample* symbols, sample* antennas, cancellation& cancel) override
    {
        d_rows.set_symbols(symbols);
        d_dual_step = d_options.dual_step / spectral_norm_of_rows();
        d_primal_scale = 1 / d_rows.mean_magnitude();
        d_step.start(d_x.data());
        d_free.select_all(d_num_antennas);

        float best = infinity;
        double penalty = d_options.initial_penalty.value_or(d_rows.default_penalty());
        for (int stage = 0; stage < d_options.max_stages && !cancel.requested(); ++stage) {
            run_stage(penalty, cancel);
            const bool feasible = d_step.round(d_x.data(), d_rounded.data());
            const float worst_row = largest_row(d_rounded.data());
            if (stage == 0 || worst_row < best) {
                best = worst_row;
                std::swap(d_best, d_rounded);
            }
            if (feasible)
                break;
            penalty *= d_options.penalty_growth;
        }
        join(d_options.relaxed_output ? d_x.data() : d_best.data(), d_num_antennas, antennas);
    }

private:
    struct step_sizes {
        float primal;    //!< mean|A| / tau_k
        float dual_keep; //!< 1 - rho c_k
    };

    void run_stage(float penalty, cancellation& cancel)
    {
        const float tolerance = d_options.tolerance * d_options.tolerance;
        start_dual();
        // Afresh, so that the rounding errors of the updates below do not build up.
        d_channel.forward(d_x.data(), d_received.data());
        for (size_t k = 0; k < d_schedule.size(); ++k) {
            const float step = d_schedule[k].primal * d_primal_scale;
            d_rows.weigh(d_dual.data(), d_weights.data());
            d_channel.adjoint(
                d_weights.data(), d_gradient.data(), Step::freezes ? &d_free : nullptr);
            const float moved =
                d_step.apply(d_x.data(), d_gradient.data(), step, penalty * step, d_report, d_free);
            if (moved < tolerance || (k % 32 == 31 && cancel.requested()))
                return;
            d_channel.add_forward(d_report.changed, d_report.change.data(), d_received.data());
            ascend(d_schedule[k].dual_keep);
        }
    }

    void start_dual()
    {
        const floats& padding = d_rows.padding();
        const float uniform = 1.0f / std::count(padding.begin(), padding.end(), 0);
        for (size_t i = 0; i < d_dual.size(); ++i)
            d_dual[i] = padding[i] == 0 ? uniform : 0;
        d_threshold = 0;
    }

    HWY_INLINE void ascend(float keep)
    {
        float* values = d_row_values.data();
        float* dual = d_dual.data();
        const float* padding = d_rows.padding().data();
        const size_t size = d_dual.size();
        const vec step = splat(d_dual_step);
        d_rows.evaluate(d_received.data(), values);
        for (size_t i = 0; i < size; i += lanes) {
            const vec kept = hn::MulAdd(load(dual + i), splat(keep), load(padding + i));
            store(hn::MulAdd(load(values + i), step, kept), values + i);
        }
        project_onto_simplex(values, size, 1, d_threshold, dual);
    }

    float largest_row(const float* x)
    {
        d_channel.forward(x, d_received.data());
        d_rows.evaluate(d_received.data(), d_row_values.data());
        vec worst = splat(-infinity);
        for (size_t i = 0; i < d_row_values.size(); i += lanes)
            worst = hn::Max(worst, load(&d_row_values[i]) + load(&d_rows.padding()[i]));
        return largest(worst);
    }

    float spectral_norm_of_rows()
    {
        return d_norm.estimate([this](const float* dual, float* product) HWY_ATTR {
            d_rows.weigh(dual, d_weights.data());
            d_channel.adjoint(d_weights.data(), d_gradient.data());
            d_channel.forward(d_gradient.data(), d_received.data());
            d_rows.evaluate(d_received.data(), product);
        });
    }

    const nl1p_options d_options;
    const size_t d_num_antennas;
    std::vector<step_sizes> d_schedule;
    channel_matrix d_channel;
    Rows d_rows;
    Step d_step;
    spectral_norm d_norm;
    float d_dual_step = 0;
    float d_primal_scale = 0;
    float d_threshold = 0;
    floats d_x, d_rounded, d_best, d_gradient;
    floats d_received, d_weights;
    floats d_dual, d_row_values;
    step_report d_report;
    index_list d_free;
};

} // namespace gr::onebit::HWY_NAMESPACE
