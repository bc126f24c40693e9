// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_FLIP_SEARCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_FLIP_SEARCH_INL_H
#undef ONEBIT_FLIP_SEARCH_INL_H
#else
#define ONEBIT_FLIP_SEARCH_INL_H
#endif

#include "kernels/amp/equalized_problem-inl.h"
#include "solvers/worker.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Tabu search over single sign flips. It lowers the cost log sum_l exp(-sharpness d_l), where
 * d_l is the distance to decision boundary l: a smooth stand-in for the error rate.
 *
 * A table of the factor by which each flip multiplies each term makes scoring all flips one
 * matrix-vector product.
 */
class flip_search
{
public:
    //! The slope of log BER in the distance, for a channel of unit RMS at usual error rates.
    static constexpr float usual_sharpness = 20;

    explicit flip_search(const equalized_problem& problem) : d_problem(problem) {}

    //! To be called when the problem has a new channel.
    void reserve(size_t max_candidates)
    {
        d_size = d_problem.gains.size();
        for (auto* vector : { &d_scales, &d_exponents, &d_terms, &d_received })
            vector->resize(d_size);
        d_changes.resize(d_size * max_candidates);
        d_factors.resize(d_size * padded(max_candidates));
        d_free_from.resize(padded(max_candidates));
        d_flipped.resize(max_candidates);
    }

    /*!
     * Flips \p candidates until \p patience steps in a row bring no gain. Leaves the best vector
     * met in \p x, which may be the one given, and returns its cost.
     */
    float improve(float* x,
                  const index_list& candidates,
                  float sharpness,
                  size_t patience,
                  cancellation& cancel)
    {
        float best = start_from(x, sharpness);
        tabulate(candidates, x);
        // A flip stays for a few steps, how many by chance: a fixed tenure falls into cycles.
        const size_t tenures = std::min<size_t>(4, candidates.count / 2);
        dice chance;
        for (size_t step = 0, last_gain = 0; step < last_gain + patience; ++step) {
            const size_t choice = best_flip(candidates.count, step);
            const float cost = flip(choice);
            x[candidates.indices[choice]] *= -1;
            d_flipped[choice] ^= 1;
            d_free_from[choice] = step + 2 + chance.below(tenures);
            if (cost < best - least_gain) {
                best = cost;
                last_gain = step + 1;
                std::fill_n(d_flipped.begin(), candidates.count, 0);
            }
            if (step % 32 == 31 && cancel.requested())
                break;
        }
        for (size_t j = 0; j < candidates.count; ++j)
            x[candidates.indices[j]] *= d_flipped[j] ? -1 : 1;
        return best;
    }

private:
    //! Well above the rounding error of the running exponents.
    static constexpr float least_gain = 1e-3f;

    float start_from(const float* x, float sharpness)
    {
        d_problem.channel.forward(x, d_received.data());
        d_problem.rows.evaluate(d_received.data(), d_exponents.data());
        const vec scale = splat(sharpness * d_problem.boundaries.distance_per_margin);
        for (size_t i = 0; i < d_size; i += lanes) {
            const vec scales = load(&d_problem.gains[i]) * scale;
            store(scales, &d_scales[i]);
            store(hn::MulAdd(load(&d_exponents[i]), scales, load(&d_problem.rows.padding()[i])),
                  &d_exponents[i]);
        }
        return refresh_terms();
    }

    void tabulate(const index_list& candidates, const float* x)
    {
        const size_t size = d_size;
        for (size_t j = 0; j < candidates.count; ++j) {
            const size_t entry = candidates.indices[j];
            float* changes = &d_changes[j * size];
            d_problem.channel.column(entry, d_received.data());
            d_problem.rows.evaluate(d_received.data(), changes);
            const vec step = splat(-2 * x[entry]);
            for (size_t i = 0; i < size; i += lanes)
                store(load(changes + i) * load(&d_scales[i]) * step, changes + i);
        }
        for (size_t i = 0; i < candidates.count * size; i += lanes)
            store(bounded_exp(load(&d_changes[i])), &d_factors[i]);
        std::fill_n(d_flipped.begin(), candidates.count, 0);
        std::fill_n(d_free_from.begin(), candidates.count, 0);
        std::fill(d_free_from.begin() + candidates.count, d_free_from.end(), infinity);
    }

    HWY_INLINE size_t best_flip(size_t count, size_t step) const
    {
        const size_t size = d_size;
        vec lowest = splat(infinity), position = zero();
        for (size_t first = 0; first < count; first += lanes) {
            const float* factors = &d_factors[first * size];
            vec sums[lanes];
            for (auto& partial : sums)
                partial = zero();
            for (size_t i = 0; i < size; i += lanes) {
                const vec terms = load(&d_terms[i]);
                for (size_t j = 0; j < lanes; ++j)
                    sums[j] = hn::MulAdd(load(factors + j * size + i), terms, sums[j]);
            }
            const vec scores = sum_each(sums);
            const mask better = hn::And(scores < lowest, load(&d_free_from[first]) <= splat(step));
            lowest = hn::IfThenElse(better, scores, lowest);
            position = hn::IfThenElse(better, hn::Iota(simd, 0) + splat(first), position);
        }
        return largest(hn::IfThenElseZero(lowest == hn::MinOfLanes(simd, lowest), position));
    }

    HWY_INLINE float flip(size_t candidate)
    {
        float* changes = &d_changes[candidate * d_size];
        float* factors = &d_factors[candidate * d_size];
        for (size_t i = 0; i < d_size; i += lanes) {
            const vec change = load(changes + i);
            store(load(&d_exponents[i]) + change, &d_exponents[i]);
            store(hn::Neg(change), changes + i);
            store(splat(1) / load(factors + i), factors + i);
        }
        return refresh_terms();
    }

    //! Relative to the largest term, so that none overflows. Returns the cost.
    HWY_INLINE float refresh_terms()
    {
        vec top = splat(-infinity), total = zero();
        for (size_t i = 0; i < d_size; i += lanes)
            top = hn::Max(top, load(&d_exponents[i]));
        top = hn::MaxOfLanes(simd, top);
        for (size_t i = 0; i < d_size; i += lanes) {
            const vec terms = bounded_exp(load(&d_exponents[i]) - top);
            store(terms, &d_terms[i]);
            total = total + terms;
        }
        return hn::GetLane(top) + std::log(sum(total));
    }

    const equalized_problem& d_problem;
    size_t d_size = 0;
    floats d_scales, d_exponents, d_terms, d_received;
    floats d_changes, d_factors;         //!< Of the exponents and the terms, for each candidate.
    floats d_free_from;                  //!< The step from which a candidate may flip again.
    std::vector<std::uint8_t> d_flipped; //!< Since the best vector.
};

//! A flip search over every entry of the vector that another precoder has written.
class polish final : public worker
{
public:
    explicit polish(const link_format& format)
        : d_problem(format), d_search(d_problem), d_x(2 * padded(format.num_antennas))
    {
        const size_t count = format.num_antennas;
        d_entries.reserve(2 * count);
        d_entries.select_all(2 * count);
        for (size_t n = 0; n < count; ++n)
            d_entries.indices[count + n] = padded(count) + n;
    }

    void set_channel(const sample* channel, size_t num_users) override
    {
        d_problem.set_channel(channel, num_users);
        d_search.reserve(d_entries.count);
    }

    void solve(const sample* symbols, size_t, sample* antennas, cancellation& cancel) override
    {
        constexpr size_t patience = 30;
        d_problem.rows.set_symbols(symbols);
        split(antennas, d_problem.num_antennas, d_x.data());
        d_search.improve(d_x.data(), d_entries, flip_search::usual_sharpness, patience, cancel);
        join(d_x.data(), d_problem.num_antennas, antennas);
    }

private:
    equalized_problem d_problem;
    flip_search d_search;
    floats d_x;
    index_list d_entries;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
