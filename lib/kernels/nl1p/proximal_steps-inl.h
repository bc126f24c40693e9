// SPDX-License-Identifier: GPL-3.0-or-later
// The proximal steps of the two penalties: for one bit, and for more phases.
#if defined(ONEBIT_PROXIMAL_STEPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_PROXIMAL_STEPS_INL_H
#undef ONEBIT_PROXIMAL_STEPS_INL_H
#else
#define ONEBIT_PROXIMAL_STEPS_INL_H
#endif

#include "kernels/simd/vectors-inl.h"
#include <gnuradio/onebit/dac_format.h>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

struct step_lengths {
    float descent; //!< The gradient's factor.
    float push;    //!< Outwards, by the penalty.
};

//! What a proximal step did to one antenna vector.
struct step_report {
    floats change;
    index_list changed;
};

//! Where a step takes some antennas, and which of them are not yet on a value of the DAC.
struct moved_antennas {
    vec re;
    vec im;
    mask unsettled;
};

//! One bit: minimises |x - target|^2 / 2 - push |x|_1 over the square, part by part.
class box
{
public:
    explicit box(const dac_format&) {}

    static HWY_INLINE vec step(vec part, vec push)
    {
        return hn::CopySignToAbs(hn::Min(hn::Abs(part) + push, splat(1)), part);
    }

    HWY_INLINE moved_antennas step(vec re, vec im, vec push) const
    {
        re = step(re, push);
        im = step(im, push);
        return { re, im, hn::Min(hn::Abs(re), hn::Abs(im)) < splat(1) };
    }

    //! Keeps what has settled in \p old.
    static HWY_INLINE vec freeze(vec next, vec old)
    {
        return hn::IfThenElse(hn::Abs(old) < splat(1), next, old);
    }

    HWY_INLINE moved_antennas freeze(const moved_antennas& next, vec old_re, vec old_im) const
    {
        const vec re = freeze(next.re, old_re);
        const vec im = freeze(next.im, old_im);
        return { re, im, hn::Min(hn::Abs(re), hn::Abs(im)) < splat(1) };
    }

    sample nearest(sample value) const
    {
        return { value.real() < 0 ? -1.0f : 1.0f, value.imag() < 0 ? -1.0f : 1.0f };
    }

    static constexpr float squared_tolerance = 0;
};

//! More phases: minimises |x - target|^2 / 2 - push |x| over the polygon of the DAC's values.
class polygon
{
public:
    explicit polygon(const dac_format& dac) : d_dac(dac), d_corner(dac.level(0))
    {
        const int corners = dac.num_levels();
        for (int edge = 1; edge <= corners / 4; ++edge)
            d_normals.emplace_back(std::polar(1.0, 2 * M_PI * edge / corners));
    }

    HWY_INLINE moved_antennas step(vec re, vec im, vec push) const
    {
        // In the first quadrant, and then in the frame of the nearest edge.
        const vec x = hn::Abs(re);
        const vec y = hn::Abs(im);
        vec along = x;
        vec normal_re = splat(1);
        vec normal_im = zero();
        for (const sample normal : d_normals) {
            const vec projection = hn::MulAdd(x, splat(normal.real()), y * splat(normal.imag()));
            const mask nearer = projection > along;
            along = hn::Max(along, projection);
            normal_re = hn::IfThenElse(nearer, splat(normal.real()), normal_re);
            normal_im = hn::IfThenElse(nearer, splat(normal.imag()), normal_im);
        }
        vec across = y * normal_re - x * normal_im;

        const vec edge = splat(d_corner.real());
        const vec half_edge = splat(d_corner.imag());
        along = hn::Max(along, splat(1e-15f));
        const vec stretch = splat(1) + push / hn::Sqrt(hn::MulAdd(along, along, across * across));
        const mask inside = along * stretch <= edge;
        const vec slid = slide(hn::Abs(across), push, hn::Not(inside));
        along = hn::IfThenElse(inside, along * stretch, edge);
        across = hn::IfThenElse(inside, across * stretch, hn::CopySignToAbs(slid, across));

        return { sign(re) * (along * normal_re - across * normal_im),
                 sign(im) * (along * normal_im + across * normal_re),
                 hn::Or(inside, slid < half_edge) };
    }

    HWY_INLINE moved_antennas freeze(const moved_antennas& next, vec old_re, vec old_im) const
    {
        const mask free = hn::MulAdd(old_re, old_re, old_im * old_im) < splat(2 - 1e-6f);
        return { hn::IfThenElse(free, next.re, old_re),
                 hn::IfThenElse(free, next.im, old_im),
                 hn::And(free, next.unsettled) };
    }

    sample nearest(sample value) const { return d_dac.level(d_dac.nearest_index(value)); }

    //! Well above rounding, and below what freeze() takes for a vertex on the shortest edge.
    static constexpr float squared_tolerance = 1e-9f;

private:
    //! The best distance t from the edge's middle: a root of a convex slope, by Newton's method.
    HWY_INLINE vec slide(vec target, vec push, mask needed) const
    {
        const vec squared_edge = splat(d_corner.real() * d_corner.real());
        const vec at_corner = splat(d_corner.imag());
        vec t = at_corner;
        vec inverse = splat(M_SQRT1_2);
        for (int iteration = 0; iteration < 12; ++iteration) {
            const vec slope = t - target - push * t * inverse;
            needed = hn::And(needed, slope > splat(1e-7f));
            if (hn::AllFalse(simd, needed))
                break;
            const vec curvature = splat(1) - push * squared_edge * inverse * inverse * inverse;
            const vec next = hn::Max(t - slope / hn::Max(curvature, splat(1e-6f)), zero());
            t = hn::IfThenElse(needed, next, t);
            inverse = splat(1) / hn::Sqrt(hn::MulAdd(t, t, squared_edge));
        }
        return t;
    }

    const dac_format d_dac;
    const sample d_corner;         //!< The end of the edge that the real axis crosses.
    std::vector<sample> d_normals; //!< Those of the first quadrant's other edges.
};

/*!
 * A gradient step on one antenna vector, followed by the proximal step of Shape: box or polygon.
 * If it \p freezes, what has reached a value of the DAC stays there (ANL1P).
 */
template <typename Shape>
class proximal_step
{
public:
    proximal_step(size_t num_antennas, const dac_format& dac, bool freezes)
        : d_shape(dac),
          d_freezes(freezes),
          d_num_antennas(num_antennas),
          d_stride(padded(num_antennas))
    {
    }

    //! Zero; but padding starts on a value of the DAC, where no step moves it.
    void start(float* x) const
    {
        const sample rest = d_shape.nearest({ 1, 0 });
        for (size_t i = 0; i < d_stride; ++i) {
            x[i] = i < d_num_antennas ? 0 : rest.real();
            x[d_stride + i] = i < d_num_antennas ? 0 : rest.imag();
        }
    }

    //! Returns the squared distance moved. If it freezes, it lists the antennas still \p free.
    HWY_NOINLINE float apply(float* x,
                             const float* gradient,
                             step_lengths lengths,
                             step_report& report,
                             index_list& free) const
    {
        const size_t stride = d_stride;
        const bool freezes = d_freezes;
        const vec step = splat(lengths.descent);
        float* change = report.change.data();
        std::int32_t* changed = report.changed.indices.data();
        std::int32_t* still_free = free.indices.data();
        size_t num_changed = 0;
        size_t num_free = 0;
        vec distance = zero();
        for (size_t i = 0; i < stride; i += lanes) {
            const vec re = load(x + i);
            const vec im = load(x + stride + i);
            auto next = d_shape.step(hn::NegMulAdd(load(gradient + i), step, re),
                                     hn::NegMulAdd(load(gradient + stride + i), step, im),
                                     splat(lengths.push));
            if (freezes) {
                next = d_shape.freeze(next, re, im);
                num_free += write_indices(next.unsettled, i, still_free + num_free);
            }
            const vec move_re = next.re - re;
            const vec move_im = next.im - im;
            store(next.re, x + i);
            store(next.im, x + stride + i);
            store(move_re, change + i);
            store(move_im, change + stride + i);
            const vec moved = hn::MulAdd(move_re, move_re, move_im * move_im);
            distance = distance + moved;
            num_changed += write_indices(moved > zero(), i, changed + num_changed);
        }
        report.changed.count = num_changed;
        free.count = num_free;
        return sum(distance);
    }

    //! Writes the nearest vector that the DACs can send, and returns whether \p x was one already.
    bool round(const float* x, float* rounded) const
    {
        bool feasible = true;
        for (size_t i = 0; i < d_stride; ++i) {
            const sample value(x[i], x[d_stride + i]);
            const sample nearest = d_shape.nearest(value);
            rounded[i] = nearest.real();
            rounded[d_stride + i] = nearest.imag();
            const sample error = value - nearest;
            feasible &= error.real() * error.real() + error.imag() * error.imag() <=
                        Shape::squared_tolerance;
        }
        return feasible;
    }

private:
    const Shape d_shape;
    const bool d_freezes;
    const size_t d_num_antennas;
    const size_t d_stride;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
