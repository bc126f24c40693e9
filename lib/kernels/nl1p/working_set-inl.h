// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_WORKING_SET_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_WORKING_SET_INL_H
#undef ONEBIT_WORKING_SET_INL_H
#else
#define ONEBIT_WORKING_SET_INL_H
#endif

#include "kernels/maps/real_columns-inl.h"
#include "kernels/nl1p/proximal_steps-inl.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The entries of a one-bit antenna vector that may move in the next few iterations.
 *
 * Most entries soon rest at +-1, and stay there while their gradient pulls them inwards by less
 * than the penalty. A gradient changes about in proportion to the move of the dual weights. So
 * while those stay within some radius, only the entries near to leaving need to be computed.
 */
class working_set
{
public:
    //! On a small array a set costs as much as it saves. In a vast matrix, places would overflow.
    static bool suits(size_t num_rows, size_t num_antennas)
    {
        return num_antennas > 32 && num_rows * num_antennas < (1 << 28);
    }

    void reserve(size_t num_entries, size_t num_weights)
    {
        d_entries.reserve(num_entries);
        d_places.resize(d_entries.indices.size());
        d_x.resize(d_places.size());
        d_centre.resize(num_weights);
    }

    //! Starts without a set. Its first choice only notes where the weights are.
    void restart()
    {
        d_entries.count = 0;
        d_age = 0;
        d_squared_radius = unknown;
        d_in_use = false;
    }

    bool in_use() const { return d_in_use; }

    //! Counts an iteration, and returns whether the set must be chosen anew.
    HWY_INLINE bool expires(const real_columns& matrix, const float* weights)
    {
        if (d_squared_radius == unknown)
            return true;
        vec total = zero();
        for (size_t i = 0; i < d_centre.size(); i += lanes) {
            const vec move = (load(weights + i) - load(&d_centre[i])) * load(&matrix.row_gains[i]);
            total = hn::MulAdd(move, move, total);
        }
        d_squared_move = std::max(d_squared_move, sum(total));
        return ++d_age >= max_age || d_squared_move > d_squared_radius;
    }

    /*!
     * Takes the entries that are not at +-1, and those whose pull may come to exceed \p hold. The
     * set is then in use, unless stepping all entries is as cheap.
     */
    HWY_NOINLINE void choose(const real_columns& matrix,
                             const float* weights,
                             const float* x,
                             const float* gradient,
                             float hold)
    {
        const bool knows_pace = d_age > 0;
        d_squared_radius =
            knows_pace ? d_squared_move * std::clamp(usual_age / d_age, 0.25f, 4.0f) : 0;
        d_squared_move = 0;
        d_age = 0;
        size_t num_weights = 0;
        for (size_t i = 0; i < d_centre.size(); i += lanes) {
            store(load(weights + i), &d_centre[i]);
            num_weights += hn::CountTrue(simd, load(weights + i) != zero());
        }

        const vec reach = splat(deviations * std::sqrt(d_squared_radius));
        const size_t num_entries = matrix.column_gains.size();
        const float* gains = matrix.column_gains.data();
        std::int32_t* entries = d_entries.indices.data();
        size_t count = 0;
        for (size_t i = 0; i < num_entries; i += lanes) {
            const vec pull = hn::MulAdd(load(gains + i), reach, load(x + i) * load(gradient + i));
            const mask may_move = hn::Or(hn::Abs(load(x + i)) < splat(1), pull > splat(hold));
            count += write_indices(may_move, i, entries + count);
        }
        // In multiply-adds of single numbers, with what the rest of a step costs for each entry.
        d_in_use = knows_pace &&
                   count * (d_centre.size() + 5 * lanes) < num_entries * (0.8f * num_weights + 12);

        count = d_in_use ? count : 0;
        d_entries.count = count;
        for (size_t j = 0; j < count; ++j) {
            d_places[j] = matrix.place(entries[j]);
            d_x[j] = x[entries[j]];
        }
        std::fill_n(&d_places[count], lanes, matrix.place_of_zeros());
        std::fill_n(&d_x[count], lanes, 1);
    }

    //! Brings \p x up to date with the set's steps.
    void put_back(float* x) const
    {
        for (size_t j = 0; j < d_entries.count; ++j)
            x[d_entries.indices[j]] = d_x[j];
    }

    //! proximal_step::apply() for the set alone, which also updates what is \p received.
    HWY_NOINLINE float step(const real_columns& matrix,
                            const float* weights,
                            step_lengths lengths,
                            bool freezes,
                            step_report& report,
                            float* received)
    {
        const size_t count = d_entries.count;
        const std::int32_t* places = d_places.data();
        float* x = d_x.data();
        float* change = report.change.data();
        float* gradient = change; // Each value is read before its change is written.
        for (size_t j = 0; j < count; j += lanes)
            store(matrix.correlate(places + j, weights), gradient + j);

        std::int32_t* changed = report.changed.indices.data();
        size_t num_changed = 0;
        vec distance = zero();
        for (size_t j = 0; j < count; j += lanes) {
            const vec old = load(x + j);
            vec next = box::step(hn::NegMulAdd(load(gradient + j), splat(lengths.descent), old),
                                 splat(lengths.push));
            next = freezes ? box::freeze(next, old) : next;
            store(next, x + j);
            store(next - old, change + j);
            distance = hn::MulAdd(next - old, next - old, distance);
            num_changed += write_indices(next != old, j, changed + num_changed);
        }
        changed[num_changed] = count; // The zeros make an odd number even.
        report.changed.count = num_changed;
        matrix.add_in_pairs(report.changed, places, change, received);
        return sum(distance);
    }

private:
    //! An entry is left out if it is so many standard deviations of its gradient's change from
    //! leaving. With 2, nine vectors in ten end on the very signs of the full iteration.
    static constexpr float deviations = 2;
    //! The radius follows the weights' pace, so that a set lasts about so many iterations.
    static constexpr float usual_age = 8;
    static constexpr float max_age = 32;
    static constexpr float unknown = -1;

    index_list d_entries;
    std::vector<std::int32_t> d_places;
    floats d_x;
    floats d_centre;            //!< The weights when the set was chosen.
    float d_squared_radius = 0; //!< The move from there that is allowed.
    float d_squared_move = 0;   //!< The most so far.
    size_t d_age = 0;
    bool d_in_use = false;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
