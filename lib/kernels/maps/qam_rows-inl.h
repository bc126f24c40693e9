// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_QAM_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_QAM_ROWS_INL_H
#undef ONEBIT_QAM_ROWS_INL_H
#else
#define ONEBIT_QAM_ROWS_INL_H
#endif

#include "kernels/simd/samples-inl.h"
#include "solvers/link/qam_levels.h"
#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The rows of a QAM block. With e = received - unit * level on each axis of each user and vector,
 * they are e - unit and -e - unit. The units, half the level spacings, are variables of the
 * problem too, which this class holds and moves.
 */
class qam_rows
{
public:
    explicit qam_rows(const link_format& format)
        : d_energy(qam_levels(format.order).energy),
          d_num_antennas(format.num_antennas),
          d_ofdm(format.subcarriers > 0)
    {
    }

    void set_channel(const sample* channel, size_t num_users)
    {
        d_num_users = num_users;
        d_width = 2 * padded(num_users);
        d_limits.assign(d_width, 0);
        d_units.resize(d_width);
        double total = 0;
        for (size_t user = 0; user < num_users; ++user) {
            const float reach =
                turned_magnitude(channel + user * d_num_antennas, d_num_antennas, 1) /
                std::sqrt(2.0f * d_num_antennas);
            d_limits[user] = d_limits[d_width / 2 + user] = reach;
            total += reach;
        }
        d_mean_magnitude = total / (2 * num_users * d_num_antennas);
    }

    void set_symbols(const sample* levels, size_t length)
    {
        d_length = length;
        d_levels.assign(length * d_width, 0);
        d_padding.resize(2 * d_levels.size());
        for (size_t t = 0; t < length; ++t) {
            float* wanted = &d_levels[t * d_width];
            split(levels + t * d_num_users, d_num_users, wanted);
            for (size_t i = 0; i < d_width; ++i)
                d_padding[2 * t * d_width + i] = d_padding[(2 * t + 1) * d_width + i] =
                    wanted[i] == 0 ? -infinity : 0;
        }
        // What one-bit zero forcing would deliver, on one carrier to the hardest vector.
        float most = 0;
        for (size_t t = 0; t < length && !d_ofdm; ++t)
            most = std::max<float>(most, energy(levels + t * d_num_users, d_num_users));
        const float spare = std::max(float(d_num_antennas) - d_num_users, 1.0f);
        const float active = std::count(d_padding.begin(), d_padding.end(), 0) / (4.0f * length);
        const float start = std::sqrt(2 * spare / (M_PI * std::max(active * d_energy, most)));
        for (size_t i = 0; i < d_width; ++i)
            d_units[i] = std::min(start, d_limits[i]);
    }

    size_t length() const { return d_length; }
    static constexpr bool takes_antennas() { return false; }
    const floats& padding() const { return d_padding; }
    float default_penalty() const { return 0.001f; }
    //! The primal step grows as sqrt(Nt), and beyond some product of the two the iteration swings.
    float dual_step_share() const { return std::min(std::sqrt(128.0f / d_num_antennas), 1.0f); }
    float mean_magnitude() const { return d_mean_magnitude; }
    floats& units() { return d_units; }

    HWY_INLINE void evaluate(const float* received, float* rows) const
    {
        for_each_place([&](size_t at, size_t above, size_t below, size_t) HWY_ATTR {
            const vec value =
                hn::IfThenElseZero(load(&d_levels[at]) != zero(), load(received + at));
            store(value, rows + above);
            store(hn::Neg(value), rows + below);
        });
    }

    HWY_INLINE void weigh(const float* dual, float* weights) const
    {
        for_each_place([&](size_t at, size_t above, size_t below, size_t) HWY_ATTR {
            const vec weight = load(dual + above) - load(dual + below);
            store(hn::IfThenElseZero(load(&d_levels[at]) != zero(), weight), weights + at);
        });
    }

    HWY_INLINE void add_own_terms(float* rows) const
    {
        for_each_place([&](size_t at, size_t above, size_t below, size_t axis) HWY_ATTR {
            const vec unit = load(&d_units[axis]);
            const vec wanted = unit * load(&d_levels[at]);
            store(load(rows + above) - wanted - unit, rows + above);
            store(load(rows + below) + wanted - unit, rows + below);
        });
    }

    //! A unit is in every vector's rows, with the level as its factor, so its step is far smaller.
    float own_step_share() const { return 0.09f / (d_length * d_energy); }

    HWY_INLINE void descend_own(const float* dual, float step)
    {
        const vec size = splat(step * own_step_share());
        for_each_place([&](size_t at, size_t above, size_t below, size_t axis) HWY_ATTR {
            const vec p = load(dual + above);
            const vec q = load(dual + below);
            const vec slope = hn::MulAdd(p - q, load(&d_levels[at]), p + q);
            store(hn::MulAdd(size, slope, load(&d_units[axis])), &d_units[axis]);
        });
        for (size_t i = 0; i < d_width; i += lanes)
            store(hn::Clamp(load(&d_units[i]), zero(), load(&d_limits[i])), &d_units[i]);
    }

private:
    //! Calls visit with a value's place, those of its two rows, and that of its unit.
    template <typename Visit>
    HWY_INLINE void for_each_place(const Visit& visit) const
    {
        const size_t width = d_width;
        for (size_t start = 0; start < d_levels.size(); start += width)
            for (size_t i = 0; i < width; i += lanes)
                visit(start + i, 2 * start + i, 2 * start + width + i, i);
    }

    const float d_energy;
    const size_t d_num_antennas;
    const bool d_ofdm;
    size_t d_num_users = 0;
    size_t d_width = 0; //!< The floats in one split vector of received values.
    size_t d_length = 0;
    float d_mean_magnitude = 0;
    floats d_levels;
    floats d_padding;
    floats d_units;
    floats d_limits;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
