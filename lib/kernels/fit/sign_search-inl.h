// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_SIGN_SEARCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_SIGN_SEARCH_INL_H
#undef ONEBIT_SIGN_SEARCH_INL_H
#else
#define ONEBIT_SIGN_SEARCH_INL_H
#endif

#include "kernels/fit/tuning.h"
#include "kernels/maps/channel_matrix-inl.h"
#include "solvers/batch/cancellation.h"
#include <algorithm>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Lowers |t - A x|^2 by flipping the signs in a split x, where A is `matrix` in real form.
 *
 * With the correlations c = A^T (t - A x) and G = A^T A, flipping entry j adds
 * 4 (x_j c_j + G_jj) to the error, and 2 x_j times row j of G to c. A quarter of that change in the
 * error is the flip's cost.
 */
class sign_search
{
public:
    void assign(const sample* channel, size_t num_users, size_t num_antennas)
    {
        matrix.assign(channel, num_users, num_antennas);
        d_stride = padded(num_antennas);
        d_residual.resize(2 * padded(num_users));
        d_column.resize(d_residual.size());
        d_correlations.resize(2 * d_stride);
        d_candidates.reserve(2 * d_stride);

        d_diagonal.assign(2 * d_stride, barred);
        float total = 0;
        for (size_t n = 0; n < num_antennas; ++n) {
            matrix.column(n, d_column.data());
            const float energy = dot(d_column.data(), d_column.data(), d_column.size());
            // A dead antenna's flips cost nothing, and would use up the search's patience.
            d_diagonal[n] = d_diagonal[d_stride + n] = energy > 0 ? energy : barred;
            total += energy;
        }
        d_least_gain = fit_tuning::least_gain * total / num_antennas;
        d_index_mask = 1;
        while (d_index_mask < 2 * d_stride - 1)
            d_index_mask = 2 * d_index_mask + 1;
        d_keeps_gram = num_antennas <= fit_tuning::max_antennas_with_gram;
        d_has_gram_row.assign(num_antennas, false);
    }

    void improve(const float* target, float* x, size_t patience, cancellation& cancel)
    {
        d_x = x;
        matrix.forward(x, d_residual.data());
        for (size_t i = 0; i < d_residual.size(); i += lanes)
            store(load(target + i) - load(&d_residual[i]), &d_residual[i]);
        matrix.adjoint(d_residual.data(), d_correlations.data());
        if (d_keeps_gram)
            return search(patience, cancel);
        descend(cancel);
        if (patience >= fit_tuning::impatience_without_gram)
            search(patience / fit_tuning::impatience_without_gram, cancel);
    }

    channel_matrix matrix;

private:
    //! In place of G_jj for an entry that may not flip. Infinity with an index in it would be NaN.
    static constexpr float barred = 1e30f;

    /*!
     * Makes many flips for each product with A, until few are left: in every round, those that
     * still gain a good share of the round's best when their turn comes.
     */
    void descend(cancellation& cancel)
    {
        for (size_t round = 1; round <= fit_tuning::max_rounds; ++round) {
            const float best = lowest_cost();
            if (best > -d_least_gain || (round % 8 == 0 && cancel.requested()))
                return;
            const float threshold = fit_tuning::share_of_best * best;
            size_t count = 0;
            for (size_t i = 0; i < 2 * d_stride; i += lanes)
                count +=
                    write_indices(costs(i) < splat(threshold), i, &d_candidates.indices[count]);
            size_t flips = 0;
            for (size_t k = 0; k < count; ++k)
                flips += flip_if_below(d_candidates.indices[k], threshold);
            matrix.adjoint(d_residual.data(), d_correlations.data());
            if (flips * fit_tuning::users_per_worthwhile_flip < matrix.num_rows())
                return;
        }
    }

    /*!
     * Makes the cheapest flip that is not tabu, even uphill, until \p patience flips in a row have
     * found nothing better. Then it goes back to the best signs.
     */
    void search(size_t patience, cancellation& cancel)
    {
        const size_t num_antennas = matrix.num_antennas();
        const size_t stride = d_stride;
        const size_t max_steps = 4 * num_antennas + 16 * patience;
        d_flips.resize(max_steps);
        d_gram.resize(3 * stride * (d_keeps_gram ? num_antennas : 1));
        d_offsets = d_diagonal;
        float* x = d_x;
        float* offsets = d_offsets.data();

        size_t steps = 0;
        size_t best_steps = 0;
        size_t released = 0;
        float excess = 0; // The error, above the best so far.
        size_t entry = cheapest_after<false>(nullptr, 0);
        while (offsets[entry] != barred && steps < max_steps) {
            const float value = x[entry];
            excess += value * d_correlations[entry] + offsets[entry];
            x[entry] = -value;
            offsets[entry] = barred;
            d_flips[steps++] = entry;
            const bool better = excess < -d_least_gain;
            best_steps = better ? steps : best_steps;
            excess = better ? 0 : excess;
            if (steps - best_steps > patience || (steps % 64 == 0 && cancel.requested()))
                break;
            for (; steps - released > tenure(steps); ++released)
                offsets[d_flips[released]] = d_diagonal[d_flips[released]];
            entry = cheapest_after<true>(gram_row(entry), 2 * value);
        }
        while (steps > best_steps)
            x[d_flips[--steps]] *= -1;
    }

    //! For how many steps a flip may not be undone. It varies, or the search would go in circles.
    HWY_INLINE size_t tenure(size_t step) const
    {
        const size_t varied = std::uint32_t(step / 16 * 2654435761u) >> 30;
        return std::min(fit_tuning::least_tenure + varied, matrix.num_antennas());
    }

    HWY_INLINE vec costs(size_t first) const
    {
        return hn::MulAdd(
            load(d_x + first), load(&d_correlations[first]), load(&d_diagonal[first]));
    }

    float lowest_cost() const
    {
        vec re = splat(barred);
        vec im = re;
        for (size_t i = 0; i < d_stride; i += lanes) {
            re = hn::Min(re, costs(i));
            im = hn::Min(im, costs(d_stride + i));
        }
        return hn::GetLane(hn::MinOfLanes(simd, hn::Min(re, im)));
    }

    HWY_INLINE bool flip_if_below(size_t entry, float threshold)
    {
        float* column = d_column.data();
        float* residual = d_residual.data();
        const size_t size = d_residual.size();
        matrix.column(entry, column);
        if (d_x[entry] * dot(column, residual, size) + d_diagonal[entry] >= threshold)
            return false;
        const vec change = splat(2 * d_x[entry]);
        for (size_t i = 0; i < size; i += lanes)
            store(hn::MulAdd(load(column + i), change, load(residual + i)), residual + i);
        d_x[entry] = -d_x[entry];
        return true;
    }

    //! Rows are computed when first needed, which spares a channel with few vectors most of them.
    HWY_INLINE const float* gram_row(size_t entry)
    {
        // Stored as [-Im, Re, Im]. An imaginary part's row starts at -Im, and a real part's at Re.
        const size_t stride = d_stride;
        const size_t imaginary = entry >= stride;
        const size_t antenna = entry - imaginary * stride;
        float* row = &d_gram[3 * stride * antenna * d_keeps_gram];
        if (HWY_UNLIKELY(!d_has_gram_row[antenna]))
            compute_gram_row(antenna, row);
        return row + (1 - imaginary) * stride;
    }

    HWY_NOINLINE void compute_gram_row(size_t antenna, float* row)
    {
        matrix.column(antenna, d_column.data());
        matrix.adjoint(d_column.data(), row + d_stride);
        for (size_t i = 0; i < d_stride; i += lanes)
            store(hn::Neg(load(row + 2 * d_stride + i)), row + i);
        d_has_gram_row[antenna] = d_keeps_gram;
    }

    /*!
     * Adds weight * row to the correlations, and returns the entry whose flip then costs least.
     * Each cost carries its entry in its lowest bits, so that one minimum gives both.
     */
    template <bool Add>
    HWY_INLINE size_t cheapest_after(const float* row, float weight)
    {
        const size_t stride = d_stride;
        const float* x = d_x;
        const float* offsets = d_offsets.data();
        float* correlations = d_correlations.data();
        const vec index_bits = hn::BitCast(simd, hn::Set(simd_int, d_index_mask));
        vec lowest[2] = { splat(infinity), splat(infinity) };
        auto entries = hn::Iota(simd_int, 0);
        for (size_t first = 0; first < 2 * stride; first += 2 * lanes) {
            for (size_t half = 0; half < 2; ++half) {
                const size_t i = first + half * lanes;
                vec correlation = load(correlations + i);
                if constexpr (Add) {
                    correlation = hn::MulAdd(load(row + i), splat(weight), correlation);
                    store(correlation, correlations + i);
                }
                const vec cost = hn::MulAdd(load(x + i), correlation, load(offsets + i));
                lowest[half] = hn::Min(
                    lowest[half], hn::Or(hn::AndNot(index_bits, cost), hn::BitCast(simd, entries)));
                entries += hn::Set(simd_int, lanes);
            }
        }
        const vec least = hn::MinOfLanes(simd, hn::Min(lowest[0], lowest[1]));
        return hn::GetLane(hn::BitCast(simd_int, least)) & d_index_mask;
    }

    size_t d_stride = 0;
    size_t d_index_mask = 0;
    float d_least_gain = 0;
    bool d_keeps_gram = false;
    float* d_x = nullptr;
    floats d_residual;
    floats d_column;
    floats d_correlations;
    floats d_gram;
    floats d_diagonal; //!< G_jj.
    floats d_offsets;  //!< The same, with the tabu entries barred.
    std::vector<std::uint8_t> d_has_gram_row;
    std::vector<std::uint32_t> d_flips;
    index_list d_candidates;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
