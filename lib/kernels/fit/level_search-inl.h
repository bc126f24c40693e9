// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_LEVEL_SEARCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_LEVEL_SEARCH_INL_H
#undef ONEBIT_LEVEL_SEARCH_INL_H
#else
#define ONEBIT_LEVEL_SEARCH_INL_H
#endif

#include "kernels/fit/quantizers-inl.h"
#include "kernels/fit/sign_search-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The search for DACs of more bits. Each entry may stay or take the next level downhill, which is
 * the choice of a sign about the middle between the two.
 */
class level_search
{
public:
    void assign(const sample* channel, size_t num_users, size_t num_antennas)
    {
        d_signs.assign(channel, num_users, num_antennas);
        d_target.resize(2 * padded(num_users));
        d_middles.resize(2 * padded(num_antennas));
    }

    void improve(const level_quantizer& levels,
                 const float* target,
                 float* x,
                 size_t patience,
                 cancellation& cancel)
    {
        float enough = infinity;
        for (size_t round = 0; round < fit_tuning::most_level_rounds; ++round) {
            write_residual(target, x);
            const float error = dot(d_target.data(), d_target.data(), d_target.size());
            if (error >= enough)
                return;
            enough = fit_tuning::share_for_another_round * error;
            d_signs.matrix.adjoint(d_target.data(), d_middles.data());
            for (size_t i = 0; i < d_middles.size(); i += lanes) {
                const vec way = levels.way_to_neighbour(load(x + i), load(&d_middles[i]));
                store(load(x + i) + way, &d_middles[i]);
                store(hn::Neg(way), x + i);
            }
            write_residual(target, d_middles.data());
            d_signs.improve(d_target.data(), x, patience, cancel);
            for (size_t i = 0; i < d_middles.size(); i += lanes)
                store(load(x + i) + load(&d_middles[i]), x + i);
        }
    }

private:
    void write_residual(const float* target, const float* x)
    {
        d_signs.matrix.forward(x, d_target.data());
        for (size_t i = 0; i < d_target.size(); i += lanes)
            store(load(target + i) - load(&d_target[i]), &d_target[i]);
    }

    sign_search d_signs;
    floats d_target;
    floats d_middles;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
