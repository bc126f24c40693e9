// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_FLIP_SEARCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_FLIP_SEARCH_INL_H
#undef ONEBIT_FLIP_SEARCH_INL_H
#else
#define ONEBIT_FLIP_SEARCH_INL_H
#endif

#include "kernels/amp/alphabets-inl.h"
#include "kernels/amp/equalized_channel-inl.h"
#include "kernels/amp/targets-inl.h"
#include "solvers/batch/cancellation.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * Tabu search over single flips. It lowers the cost log2 sum_l exp(-sharpness d_l), where d_l is
 * the distance to decision boundary l: a smooth stand-in for the error rate.
 *
 * A table of the factor by which each flip multiplies each term makes scoring them all one
 * matrix-vector product.
 */
template <size_t Sides>
class flip_search
{
public:
    explicit flip_search(const equalized_channel& channel) : d_channel(channel) {}

    //! boundary_of(side, user) gives each boundary. Distances count at unit transmit power.
    template <typename Boundaries>
    void set_boundaries(float sharpness, const Boundaries& boundary_of)
    {
        d_width = d_channel.gains.size();
        const size_t period = d_channel.period;
        const size_t size = padded(Sides * period);
        d_vectors_per_user = size / d_width;
        d_exponents.resize(size);
        d_terms.resize(size);
        for (auto* vector : { &d_re, &d_im, &d_offsets })
            vector->resize(size + lanes);
        d_received.resize(2 * d_width);
        // With a few users, sides share a SIMD vector: each overwrites the last one's padding.
        for (size_t side = 0; side < Sides; ++side) {
            for (size_t i = 0; i < d_width; i += lanes) {
                const boundary edge = boundary_of(side, i);
                const vec scale =
                    load(&d_channel.gains[i]) * splat(-sharpness * float(M_LOG2E * M_SQRT1_2));
                const vec offset = hn::IfThenElse(
                    edge.offset == splat(far_away), splat(-1e30f), edge.offset * scale);
                hn::StoreU(edge.re * scale, simd, &d_re[side * period + i]);
                hn::StoreU(edge.im * scale, simd, &d_im[side * period + i]);
                hn::StoreU(offset, simd, &d_offsets[side * period + i]);
            }
        }
    }

    /*!
     * Makes and undoes \p candidates until \p patience steps in a row bring no gain. Leaves the
     * best vector met in \p x, which may be the one given, and returns its cost. While that is
     * above \p promising, it has only a fraction of the patience.
     */
    float improve(float* x,
                  std::vector<flip>& candidates,
                  size_t patience,
                  cancellation& cancel,
                  float promising = infinity)
    {
        float best = start_from(x);
        if (candidates.empty())
            return best;
        tabulate(candidates);
        // A flip stays tabu for a random few steps: a fixed tenure falls into cycles.
        const size_t tenures = std::min<size_t>(3, candidates.size() / 2);
        random_numbers random;
        d_pending.clear();
        for (size_t step = 0;
             d_pending.size() <
             (best < promising ? patience : patience / tuning::unpromising_divisor);
             ++step) {
            const size_t candidate = best_flip(candidates.size(), step);
            d_pending.push_back(candidates[candidate]);
            const float total = apply(candidate, candidates[candidate], best);
            d_free_from[candidate] = step + 2 + random.below(tenures);
            if (total < least_gain) {
                best += std::log2(total);
                commit(x);
            }
            if (step % 64 == 63 && cancel.requested())
                break;
        }
        return best;
    }

    /*!
     * Walks like improve() until no boundary is crossed, the more patiently the fewer are. Leaves
     * the vector that crosses the fewest in \p x, and returns their number.
     */
    size_t mend(float* x, std::vector<flip>& candidates, cancellation& cancel)
    {
        float cost = start_from(x);
        size_t fewest = crossings();
        if (fewest == 0 || candidates.empty())
            return fewest;
        tabulate(candidates);
        const size_t patience = std::min<size_t>(
            tuning::mend_patience, tuning::mend_patience_per_candidate * candidates.size());
        const size_t tenures = std::min<size_t>(tuning::mend_tenures, candidates.size() / 2);
        random_numbers random;
        d_pending.clear();
        for (size_t step = 0; fewest > 0 && d_pending.size() * fewest * fewest < patience; ++step) {
            const size_t candidate = best_flip(candidates.size(), step);
            d_pending.push_back(candidates[candidate]);
            cost += std::log2(apply(candidate, candidates[candidate], cost));
            d_free_from[candidate] = step + 2 + random.below(tenures);
            if (const size_t count = crossings(); count < fewest) {
                fewest = count;
                commit(x);
            }
            if (step % 64 == 63 && cancel.requested())
                break;
        }
        return fewest;
    }

    /*!
     * Makes each of the \p candidates that lowers the sum of 1 / (1 + exp(sharpness d_l)). Unlike
     * the usual cost, that gives up on users who are far on the wrong side, and so serves more.
     */
    void serve_most(float* x, std::vector<flip>& candidates, cancellation& cancel)
    {
        start_from(x);
        const auto cost_after = [this](const flip& candidate) HWY_ATTR {
            vec total = zero();
            for_each_change(candidate, [&](size_t row, vec change) HWY_ATTR {
                total += splat(1) / (splat(1) + factor(hn::Neg(load(&d_exponents[row]) + change)));
            });
            return sum(total);
        };
        d_pending.clear();
        float cost = cost_after({});
        float before = infinity;
        for (size_t pass = 0; pass < tuning::serving_passes && cost < before && !cancel.requested();
             ++pass) {
            before = cost;
            for (flip& candidate : candidates) {
                if (const float lower = cost_after(candidate); lower < cost) {
                    cost = lower;
                    for_each_change(candidate, [this](size_t row, vec change) HWY_ATTR {
                        store(load(&d_exponents[row]) + change, &d_exponents[row]);
                    });
                    d_pending.push_back(candidate);
                    candidate.change = -candidate.change;
                }
            }
        }
        commit(x);
    }

    //! How many boundaries \p x is on the wrong side of.
    size_t crossings(const float* x)
    {
        start_from(x);
        return crossings();
    }

    //! Makes \p x the current vector and returns its cost.
    float start_from(const float* x)
    {
        d_channel.receive(x, d_received.data());
        vec top = splat(-infinity);
        vec total = zero();
        for_each_row([&](size_t row, size_t user) HWY_ATTR {
            const vec exponent = hn::MulAdd(load(&d_re[row]),
                                            load(&d_received[user]),
                                            hn::MulAdd(load(&d_im[row]),
                                                       load(&d_received[d_width + user]),
                                                       load(&d_offsets[row])));
            store(exponent, &d_exponents[row]);
            top = hn::Max(top, exponent);
        });
        top = hn::MaxOfLanes(simd, top);
        for (size_t row = 0; row < d_terms.size(); row += lanes) {
            store(bounded_exp2(load(&d_exponents[row]) - top), &d_terms[row]);
            total += load(&d_terms[row]);
        }
        return hn::GetLane(top) + std::log2(sum(total));
    }

private:
    //! The cost ratio that counts as a gain: well clear of the rounding error of the running
    //! exponents.
    static constexpr float least_gain = 0.999f;

    //! A boundary that is all but touched counts too, as the running exponents are not exact.
    size_t crossings() const
    {
        size_t count = 0;
        for (size_t row = 0; row < d_exponents.size(); row += lanes)
            count += hn::CountTrue(simd, load(&d_exponents[row]) > splat(-1e-3f));
        return count;
    }

    HWY_INLINE void commit(float* x)
    {
        const size_t stride = padded(d_channel.num_antennas);
        for (const auto& [antenna, change] : d_pending) {
            x[antenna] += change.real();
            x[stride + antenna] += change.imag();
        }
        d_pending.clear();
    }

    template <typename Visit>
    HWY_INLINE void for_each_row(const Visit& visit) const
    {
        for (size_t user = 0; user < d_width; user += lanes)
            for (size_t row = user; row < d_terms.size(); row += d_width)
                visit(row, user);
    }

    //! Calls visit(row, what the candidate adds to those exponents).
    template <typename Visit>
    HWY_INLINE void for_each_change(const flip& candidate, const Visit& visit) const
    {
        const size_t width = d_width;
        const size_t vectors = d_vectors_per_user;
        const float* column = d_channel.column(candidate.antenna);
        const float* normals_re = d_re.data();
        const float* normals_im = d_im.data();
        const vec by_re = splat(candidate.change.real());
        const vec by_im = splat(candidate.change.imag());
        for (size_t user = 0; user < width; user += lanes) {
            const vec a = load(column + user);
            const vec b = load(column + width + user);
            const vec re = hn::NegMulAdd(b, by_im, a * by_re);
            const vec im = hn::MulAdd(b, by_re, a * by_im);
#pragma GCC unroll 4
            for (size_t row = user, v = 0; v < Sides; ++v, row += width)
                if (v == 0 || v < vectors)
                    visit(row, hn::MulAdd(load(normals_re + row), re, load(normals_im + row) * im));
        }
    }

    static HWY_INLINE vec factor(vec change)
    {
        return rough_exp2(hn::Clamp(change, splat(-40), splat(40)));
    }

    //! Those of a row's SIMD vector are at row * lanes, as `lanes` candidates are scored together.
    float* factors_of(size_t candidate)
    {
        return &d_factors[(candidate / lanes * d_terms.size() + candidate % lanes) * lanes];
    }

    void tabulate(const std::vector<flip>& candidates)
    {
        const size_t size = d_terms.size();
        const size_t count = padded(candidates.size());
        if (d_factors.size() < size * count)
            d_factors.resize(size * count);
        for (size_t j = 0; j < candidates.size(); ++j)
            for_each_change(candidates[j],
                            [factors = factors_of(j)](size_t row, vec change)
                                HWY_ATTR { store(factor(change), factors + row * lanes); });
        d_free_from.assign(count, infinity);
        std::fill_n(d_free_from.begin(), candidates.size(), 0);
    }

    HWY_INLINE size_t best_flip(size_t count, size_t step) const
    {
        // A score's last bits are replaced with its position, so that one minimum finds both.
        const std::int32_t positions = count <= 256 ? 255 : 2 * max_antennas - 1;
        const size_t size = d_terms.size();
        const float* factors = d_factors.data();
        const float* terms = d_terms.data();
        const float* free_from = d_free_from.data();
        const vec now = splat(std::int32_t(step));
        vec lowest = splat(0x1p127f);
        words indices = hn::Iota(simd_int, 0);
        for (size_t first = 0; first < count; first += lanes, factors += lanes * size) {
            vec sums[lanes];
#pragma GCC unroll 16
            for (size_t j = 0; j < lanes; ++j)
                sums[j] = load(factors + j * lanes) * load(terms);
            for (size_t i = lanes; i < size; i += lanes)
#pragma GCC unroll 16
                for (size_t j = 0; j < lanes; ++j)
                    sums[j] = hn::MulAdd(load(factors + (i + j) * lanes), load(terms + i), sums[j]);
            const words keys =
                hn::AndNot(hn::Set(simd_int, positions), hn::BitCast(simd_int, sum_each(sums))) |
                indices;
            lowest = hn::Min(lowest,
                             hn::IfThenElse(load(free_from + first) <= now,
                                            hn::BitCast(simd, keys),
                                            splat(0x1p127f)));
            indices += hn::Set(simd_int, lanes);
        }
        return std::min<size_t>(hn::GetLane(hn::BitCast(simd_int, hn::MinOfLanes(simd, lowest))) &
                                    positions,
                                count - 1);
    }

    //! Makes the flip and reverses the candidate. Returns the new cost against \p best, as a ratio.
    HWY_INLINE float apply(size_t index, flip& candidate, float best)
    {
        float* factors = factors_of(index);
        float* exponents = d_exponents.data();
        float* terms = d_terms.data();
        vec total = zero();
        for_each_change(candidate, [&](size_t row, vec change) HWY_ATTR {
            const vec exponent = load(exponents + row) + change;
            const vec term = bounded_exp2(exponent - splat(best));
            store(exponent, exponents + row);
            store(term, terms + row);
            store(factor(hn::Neg(change)), factors + row * lanes);
            total += term;
        });
        candidate.change = -candidate.change;
        return sum(total);
    }

    const equalized_channel& d_channel;
    size_t d_width = 0;
    size_t d_vectors_per_user = 0;
    floats d_re; //!< From z to each exponent.
    floats d_im;
    floats d_offsets;
    floats d_exponents;
    floats d_terms;
    floats d_received;
    floats d_factors;
    floats d_free_from;          //!< The step from which a candidate may be made again.
    std::vector<flip> d_pending; //!< The flips made since the best vector.
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
