// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_ONE_PASS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_ONE_PASS_INL_H
#undef ONEBIT_ONE_PASS_INL_H
#else
#define ONEBIT_ONE_PASS_INL_H
#endif

#include "kernels/fit/pass_plan-inl.h"
#include "kernels/fit/quantizers-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Chooses the antennas one after another, and lets those still to come make up for each one's
 * error, as in Babai's nearest plane: x_j is w_j^H r quantised, and r -= h_j x_j.
 *
 * Towards the end it can follow several paths, like the M-algorithm, but with no sorting: at each
 * stage the paths meet in pairs, and one gives way to its partner's second choice if that costs
 * less. Nothing branches, so each lane has a vector of its own. A SIMD vector of them is a group.
 */
template <typename Quantizer>
class one_pass
{
public:
    using words = typename Quantizer::words;

    explicit one_pass(const dac_format& dac) : d_quantizer(dac) {}

    //! \p plan must stay as it is.
    void assign(const pass_plan& plan, const fit_tuning::recipe& recipe)
    {
        d_plan = &plan;
        d_num_users = plan.num_users();
        const size_t num_stages = plan.num_stages();
        const size_t branched = recipe.doublings > 0 ? std::min(recipe.branched, num_stages) : 0;
        d_first_branch = num_stages - branched;
        d_num_paths = size_t(1) << std::min(recipe.doublings, branched);
        d_history = (d_num_users + 1) * column_row + lanes;
        d_column_size = history_at(num_stages - 1) + lanes;

        const size_t group_bytes = d_num_paths * d_history * sizeof(float);
        const size_t pairs = fit_tuning::pass_bytes / (2 * group_bytes);
        d_num_groups = 2 * std::clamp<size_t>(pairs, 1, max_pairs);
        d_columns.resize(d_num_paths * d_num_groups * d_column_size);
    }

    //! The most vectors in one run.
    size_t capacity() const { return d_num_groups * lanes; }

    //! Solves for \p count vectors of signals times \p gain, which is in the units of H x.
    void run(const sample* signals, size_t count, float gain)
    {
        const size_t num_stages = d_plan->num_stages();
        const size_t num_groups = padded(count) / lanes;
        load_targets(signals, count, gain);
        for (size_t stage = 0; stage < d_first_branch; ++stage)
            for (size_t group = 0; group < num_groups; group += 2)
                decide_alone(stage, column(0, group), column(0, group + 1));

        size_t num_paths = 1;
        size_t distance = 0; // Between partners.
        for (size_t stage = d_first_branch; stage < num_stages; ++stage) {
            if (num_paths < d_num_paths) {
                double_paths(num_paths, num_groups);
                distance = num_paths;
                num_paths *= 2;
            } else {
                distance = 2 * distance < num_paths ? 2 * distance : 1;
            }
            for (size_t group = 0; group < num_groups; ++group)
                for (size_t base = 0; base < num_paths; base += 2 * distance)
                    for (size_t path = base; path < base + distance; ++path)
                        compete(stage, column(path, group), column(path + distance, group));
        }
        for (size_t group = 0; group < num_groups; ++group)
            keep_best_path(group);
    }

    //! The squared errors of a group's vectors, summed over the users.
    vec errors(size_t group) { return load(cost(column(0, group))); }

    void read(size_t group, words& chosen)
    {
        float* own = column(0, group);
        const size_t last = d_plan->num_stages() - 1;
        chosen.assign([&](size_t antenna) HWY_ATTR {
            const size_t stage = d_plan->stage_of(antenna);
            const size_t later = std::min(stage | (antennas_per_word - 1), last) - stage;
            const bit_vec word = hn::BitCast(simd_bits, load(own + history_at(stage)));
            return hn::ShiftRightSame(word, words::antenna_bits * later);
        });
    }

private:
    static constexpr size_t max_pairs = 4; //!< Of groups.
    static constexpr size_t antennas_per_word = 32 / words::antenna_bits;

    //! Gives each of two columns the other's lanes, where its mask is set.
    struct lane_exchange {
        HWY_INLINE complex_pair operator()(complex_pair rows) const
        {
            return { choose(into_first, rows.second, rows.first),
                     choose(into_second, rows.first, rows.second) };
        }

        mask into_first;
        mask into_second;
    };

    static HWY_INLINE complex_vec choose(mask which, complex_vec yes, complex_vec no)
    {
        return { hn::IfThenElse(which, yes.re, no.re), hn::IfThenElse(which, yes.im, no.im) };
    }

    // After a path's residual, its column has the next estimate, its cost, and its choices so far.
    float* column(size_t path, size_t group)
    {
        return &d_columns[(path * d_num_groups + group) * d_column_size];
    }

    float* cost(float* column) const { return column + d_history - lanes; }

    size_t history_at(size_t stage) const { return d_history + stage / antennas_per_word * lanes; }

    void load_targets(const sample* signals, size_t count, float gain)
    {
        const size_t num_users = d_num_users;
        for (size_t group = 0; group * lanes < paired(count); ++group) {
            float* own = column(0, group);
            const size_t filled = std::min(lanes, count - std::min(count, group * lanes));
            if (filled < lanes)
                std::fill_n(own, num_users * column_row, 0);
            for (size_t lane = 0; lane < filled; ++lane) {
                const sample* wanted = signals + (group * lanes + lane) * num_users;
                for (size_t user = 0; user < num_users; ++user) {
                    own[user * column_row + lane] = gain * wanted[user].real();
                    own[user * column_row + lanes + lane] = gain * wanted[user].imag();
                }
            }
            store(zero(), cost(own));
        }
        for (size_t group = 0; group * lanes < count; group += 2) {
            float* first = column(0, group);
            float* second = column(0, group + 1);
            const complex_pair estimates = filtered(d_plan->filter_of(0), num_users, first, second);
            store_row(estimates.first, first, num_users);
            store_row(estimates.second, second, num_users);
        }
    }

    //! A word of history takes each stage's bits in at its low end.
    static HWY_INLINE void record(complex_vec x, float* word)
    {
        const bit_vec earlier = hn::BitCast(simd_bits, load(word));
        const bit_vec moved = hn::ShiftLeft<words::antenna_bits>(earlier);
        store(hn::BitCast(simd, moved + words::bits_of(x)), word);
    }

    template <typename Exchange>
    HWY_INLINE void
    advance(size_t stage, complex_pair x, float* first, float* second, Exchange exchange)
    {
        const size_t num_users = d_num_users;
        const size_t word = history_at(stage);
        record(x.first, first + word);
        record(x.second, second + word);
        const complex_pair estimates = cancel_and_filter(d_plan->channel_of(stage),
                                                         x,
                                                         d_plan->filter_of(stage + 1),
                                                         num_users,
                                                         first,
                                                         second,
                                                         exchange);
        store_row(estimates.first, first, num_users);
        store_row(estimates.second, second, num_users);
    }

    HWY_INLINE void decide_alone(size_t stage, float* first, float* second)
    {
        const float gain = 1 + d_plan->leverage_of(stage);
        const complex_pair x{ d_quantizer.best_of(load_row(first, d_num_users), gain),
                              d_quantizer.best_of(load_row(second, d_num_users), gain) };
        advance(stage, x, first, second, no_exchange{});
    }

    //! A path's cost is r^H C^-1 r, less what all share. A stage adds |w^H r - g x|^2 / g to it.
    HWY_INLINE choices choices_of(float* column, float gain) const
    {
        return d_quantizer.choices_of(load_row(column, d_num_users), gain, load(cost(column)));
    }

    HWY_INLINE void compete(size_t stage, float* first, float* second)
    {
        const float gain = 1 + d_plan->leverage_of(stage);
        const choices one = choices_of(first, gain);
        const choices other = choices_of(second, gain);
        const lane_exchange exchange{ other.second_cost < one.best_cost,
                                      one.second_cost < other.best_cost };
        store(hn::Min(one.best_cost, other.second_cost), cost(first));
        store(hn::Min(other.best_cost, one.second_cost), cost(second));
        const complex_pair x{ choose(exchange.into_first, other.second, one.best),
                              choose(exchange.into_second, one.second, other.best) };

        // Only the first path keeps the words of history that all share.
        const size_t end = history_at(stage);
        for (size_t i = history_at(d_first_branch); i <= end; i += lanes) {
            const vec own = load(first + i);
            const vec partners = load(second + i);
            store(hn::IfThenElse(exchange.into_first, partners, own), first + i);
            store(hn::IfThenElse(exchange.into_second, own, partners), second + i);
        }
        advance(stage, x, first, second, exchange);
    }

    //! The new paths cost so much that each gives way at once to its original's second choice.
    void double_paths(size_t num_paths, size_t num_groups)
    {
        for (size_t path = num_paths; path < 2 * num_paths; ++path)
            for (size_t group = 0; group < num_groups; ++group) {
                store_row({ zero(), zero() }, column(path, group), d_num_users);
                store(splat(infinity), cost(column(path, group)));
            }
    }

    //! Leaves in the first path the choices of the best, and as its cost their squared error.
    void keep_best_path(size_t group)
    {
        float* best = column(0, group);
        vec least = squared_norms(best);
        for (size_t path = 1; path < d_num_paths; ++path) {
            float* own = column(path, group);
            const vec error = squared_norms(own);
            for (size_t i = history_at(d_first_branch); i < d_column_size; i += lanes)
                store(hn::IfThenElse(error < least, load(own + i), load(best + i)), best + i);
            least = hn::Min(least, error);
        }
        store(least, cost(best));
    }

    vec squared_norms(const float* column) const
    {
        vec total = zero();
        for (size_t i = 0; i < d_num_users * column_row; i += lanes)
            total = hn::MulAdd(load(column + i), load(column + i), total);
        return total;
    }

    const Quantizer d_quantizer;
    const pass_plan* d_plan = nullptr;
    size_t d_num_users = 0;
    size_t d_num_groups = 0;
    size_t d_history = 0; //!< Where a column's choices start.
    size_t d_column_size = 0;
    size_t d_first_branch = 0; //!< The first stage with more than one path.
    size_t d_num_paths = 0;
    floats d_columns;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
