// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_PASS_PLAN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_PASS_PLAN_INL_H
#undef ONEBIT_PASS_PLAN_INL_H
#else
#define ONEBIT_PASS_PLAN_INL_H
#endif

#include "kernels/fit/antenna_order-inl.h"
#include "kernels/fit/pass_filters-inl.h"
#include "kernels/fit/tuning.h"
#include <algorithm>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The stages of the pass on a flat channel: an order of the antennas, and the filter of each.
 *
 * Strong antennas go first, since the error that stays is that of the last few. Among the weakest,
 * each place from the end goes to the one whose error those after it absorb best, as in a sorted
 * QR decomposition.
 */
class pass_plan
{
public:
    //! \p independence is the geometric mean of the eigenvalues of H H^H / Nt.
    void assign(const sample* channel,
                size_t num_users,
                size_t num_antennas,
                float independence,
                const fit_tuning::recipe& recipe)
    {
        d_num_users = num_users;
        d_stride = padded(num_users);
        d_leverages.resize(num_antennas);
        d_stages.resize(num_antennas);
        d_weights.resize((num_antennas + 1) * 4 * d_stride);
        d_order.assign(channel, num_users, num_antennas);
        const size_t rank = fit_tuning::typical_last_rank(num_users, d_order.num_live());
        d_usual_error = fit_tuning::usual_error(d_order.energy_at(rank), num_users, independence);
        const float ridge = std::max(recipe.ridge * d_usual_error, recipe.least_ridge);
        d_filters.restart(num_users, ridge);

        const size_t pool_size = std::min(d_order.num_live(), recipe.pool_size);
        const size_t num_chosen = std::min(pool_size, recipe.sorted_tail);
        d_pool.assign(channel, num_users, d_order, pool_size, ridge);
        size_t stage = num_antennas;
        for (size_t chosen = 1; chosen <= num_chosen; ++chosen) {
            prepend(channel, --stage, d_order.antenna_at(d_pool.take_least_leverage()));
            if (chosen < num_chosen)
                d_pool.update(filter_of(stage), d_leverages[stage]);
        }
        for (size_t rank = 0; rank < num_antennas; ++rank)
            if (!d_pool.has_given(rank))
                prepend(channel, --stage, d_order.antenna_at(rank));
    }

    size_t num_users() const { return d_num_users; }
    size_t num_stages() const { return d_leverages.size(); }
    size_t stage_of(size_t antenna) const { return d_stages[antenna]; }

    //! As fit_tuning::usual_error().
    float usual_error() const { return d_usual_error; }

    //! h^H w. Unquantised, the antenna would send w^H r / (1 + leverage).
    float leverage_of(size_t stage) const { return d_leverages[stage]; }

    shared_weights channel_of(size_t stage) const
    {
        return { &d_weights[stage * 4 * d_stride], d_stride };
    }

    //! One past the last stage has a filter too, of no meaning.
    shared_weights filter_of(size_t stage) const
    {
        return { &d_weights[(stage * 4 + 2) * d_stride], d_stride };
    }

private:
    HWY_INLINE void prepend(const sample* channel, size_t stage, size_t antenna)
    {
        const size_t count = d_leverages.size();
        float* column = &d_weights[stage * 4 * d_stride];
        store(zero(), column + d_stride - lanes);
        store(zero(), column + 2 * d_stride - lanes);
        for (size_t user = 0; user < d_num_users; ++user) {
            column[user] = channel[user * count + antenna].real();
            column[d_stride + user] = channel[user * count + antenna].imag();
        }
        d_leverages[stage] = d_filters.add(column, column + 2 * d_stride);
        d_stages[antenna] = stage;
    }

    size_t d_num_users = 0;
    size_t d_stride = 0;
    float d_usual_error = 0;
    std::vector<float> d_leverages;
    std::vector<std::uint32_t> d_stages;
    floats d_weights; //!< Each stage's channel and filter, split.
    energy_order d_order;
    antenna_pool d_pool;
    pass_filters d_filters;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
