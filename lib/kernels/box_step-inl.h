// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::onebit::HWY_NAMESPACE {

//! What a proximal step did to one antenna vector.
struct step_report {
    floats change;
    index_list changed;
};

/*!
 * The one-bit proximal step: a gradient step, a push away from zero, and a clip to
 * [-1, 1]. With Freeze, an entry that has reached +-1 stays (ANL1P).
 */
template <bool Freeze>
class box_step
{
public:
    static constexpr bool freezes = Freeze;

    explicit box_step(const link_format& format)
        : d_num_antennas(format.num_antennas), d_stride(padded(d_num_antennas))
    {
    }

    //! Padding starts at 1, where no step moves it.
    void start(float* x) const
    {
        std::fill_n(x, 2 * d_stride, 1);
        std::fill_n(x, d_num_antennas, 0);
        std::fill_n(x + d_stride, d_num_antennas, 0);
    }

    //! Returns the squared distance moved. With Freeze, lists the antennas still \p free.
    HWY_INLINE float apply(float* x,
                           const float* gradient,
                           float step,
                           float push,
                           step_report& report,
                           index_list& free) const
    {
        const size_t stride = d_stride;
        const vec one = splat(1);
        float* change = report.change.data();
        std::int32_t* changed = report.changed.indices.data();
        std::int32_t* still_free = free.indices.data();
        size_t num_changed = 0, num_free = 0;
        vec distance = zero();
        for (size_t i = 0; i < stride; i += lanes) {
            vec moves[2], sizes[2];
            for (size_t part = 0; part < 2; ++part) {
                const size_t at = part * stride + i;
                const vec old = load(x + at);
                const vec target = hn::NegMulAdd(load(gradient + at), splat(step), old);
                sizes[part] = hn::Min(hn::Abs(target) + splat(push), one);
                vec next = hn::CopySignToAbs(sizes[part], target);
                if constexpr (Freeze) {
                    next = hn::IfThenElse(hn::Abs(old) < one, next, old);
                    sizes[part] = hn::Abs(next);
                }
                moves[part] = next - old;
                store(next, x + at);
                store(moves[part], change + at);
            }
            const vec moved = hn::MulAdd(moves[0], moves[0], moves[1] * moves[1]);
            distance = distance + moved;
            num_changed += write_indices(moved > zero(), i, changed + num_changed);
            if constexpr (Freeze)
                num_free +=
                    write_indices(hn::Min(sizes[0], sizes[1]) < one, i, still_free + num_free);
        }
        report.changed.count = num_changed;
        free.count = num_free;
        return sum(distance);
    }

    //! Writes the nearest one-bit vector, and returns whether \p x was one already.
    bool round(const float* x, float* rounded) const
    {
        bool feasible = true;
        for (size_t i = 0; i < 2 * d_stride; i += lanes) {
            store(sign(load(x + i)), rounded + i);
            feasible &= hn::AllTrue(simd, load(x + i) == load(rounded + i));
        }
        return feasible;
    }

private:
    const size_t d_num_antennas;
    const size_t d_stride;
};

} // namespace gr::onebit::HWY_NAMESPACE
