// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_BAND_PASS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_BAND_PASS_INL_H
#undef ONEBIT_BAND_PASS_INL_H
#else
#define ONEBIT_BAND_PASS_INL_H
#endif

#include "kernels/wideband/error_shaping-inl.h"
#include "kernels/wideband/sigma_delta-inl.h"
#include "solvers/windows/handover.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! What joins a window to those before and after it. An OFDM symbol has none of it.
struct window_seams {
    handover* before = nullptr;
    bool follows_each_pass = false; //!< Otherwise all passes begin with the final levels.
    handover* after = nullptr;
};

/*!
 * fit's pass over the antennas, for a whole window or OFDM symbol at once.
 *
 * The residual r is kept by frequency. Each antenna in turn filters it, turns the result into
 * levels with a sigma-delta modulator along time, and takes what those do out of r. The modulator
 * moves the antenna's error to the frequencies where it costs least: out of the band, and to where
 * the later antennas can make up for it. Sweeps of single flips, each to
 * the next level, may follow. All levels are in half steps.
 *
 * The FFT joins a window's ends. So that no levels meet there, the DACs fade to ideal ones.
 */
class band_pass
{
public:
    //! \p guard is a window's, or 0.
    band_pass(const band_plan& plan, const error_shaping& shaping, size_t guard)
        : d_plan(plan),
          d_band(plan.bins()),
          d_shaping(shaping),
          d_guard(guard),
          d_fade(guard / 2),
          d_pitch(2 * padded(d_band.length()) + 2 * lanes),
          d_levels(plan.num_stages() * d_pitch),
          d_filtered(d_band.sequence()),
          d_wanted(d_band.sequence(d_band.length() / 2 + 2 * lanes)),
          d_sent(d_band.sequence()),
          d_spectrum(d_band.sequence())
    {
        for (size_t t = 0; t < d_fade; ++t)
            d_fade_in.push_back(std::pow(std::sin(M_PI / 2 * (t + 0.5) / d_fade), 2));
    }

    //! Asks that H x have \p factor times this \p spectrum at \p user, with FFTs that are unscaled.
    HWY_NOINLINE void set_target(size_t user, const floats& spectrum, float factor)
    {
        d_residual.resize(d_band.num_groups() * d_plan.column_size());
        for (size_t group = 0; group < d_band.num_groups(); ++group) {
            const vec factors = d_band.weights(group) * splat(factor);
            store_row(d_band.read(spectrum, group) * factors,
                      &d_residual[group * d_plan.column_size()],
                      user);
        }
    }

    //! Solves for the targets of all users, which it uses up.
    void run(const window_seams& seams, cancellation& cancel)
    {
        const dac_format& dac = d_plan.options().dac;
        if (dac.is_one_bit())
            run_with(sign_quantizer(dac), seams, cancel);
        else
            run_with(level_quantizer(dac), seams, cancel);
    }

    //! Writes the \p count vectors after the first guard.
    HWY_NOINLINE void write(size_t count, sample* antennas)
    {
        const size_t num_antennas = d_plan.num_stages();
        const float half_step = d_plan.options().dac.half_step();
        // In strips, so that the rows being written stay in the cache from antenna to antenna.
        constexpr size_t strip = 16;
        for (size_t first = 0; first < count; first += strip) {
            const size_t end = std::min(first + strip, count);
            for (size_t stage = 0; stage < num_antennas; ++stage) {
                const auto* own = reinterpret_cast<const sample*>(levels_of(stage)) + d_guard;
                sample* column = antennas + d_plan.antenna_at(stage);
                for (size_t t = first; t < end; ++t)
                    column[t * num_antennas] = own[t] * half_step;
            }
        }
    }

    //! The mean |x|^2 between the guards, as the DACs send it.
    double mean_power()
    {
        const size_t count = d_band.length() - 2 * d_guard;
        double total = 0;
        for (size_t stage = 0; stage < d_plan.num_stages(); ++stage)
            total += energy(reinterpret_cast<const sample*>(levels_of(stage)) + d_guard, count);
        return total * std::pow(d_plan.options().dac.half_step(), 2) /
               (count * d_plan.num_stages());
    }

private:
    template <typename Quantizer>
    HWY_NOINLINE void run_with(Quantizer quantizer, const window_seams& seams, cancellation& cancel)
    {
        const size_t num_stages = d_plan.num_stages();
        std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
        cancel_and_filter(d_plan.channel_of(0), d_plan.filter_of(0));
        for (size_t pass = 0; pass < d_shaping.num_passes(); ++pass) {
            for (size_t stage = 0; stage < num_stages; ++stage) {
                if (cancel.requested())
                    return;
                d_band.transform_back(d_filtered, d_wanted);
                if (pass == 0)
                    modulate_antenna(quantizer, stage, seams);
                else
                    sweep_antenna(quantizer, pass, stage, seams);
                if (seams.after)
                    seams.after->publish(levels_of(stage) + 2 * (d_band.length() - 2 * d_guard));

                d_band.transform(d_sent, d_spectrum);
                const size_t next = (stage + 1) % num_stages;
                const bool modulates_next = pass == 0 && next > 0;
                cancel_and_filter(d_plan.channel_of(stage),
                                  modulates_next ? d_plan.filter_of(next)
                                                 : d_plan.channel_of(next));
            }
        }
    }

    float* levels_of(size_t stage) { return &d_levels[stage * d_pitch]; }

    HWY_INLINE void take_over(size_t pass, size_t stage, const window_seams& seams)
    {
        if (seams.before)
            seams.before->fetch(seams.follows_each_pass ? pass : seams.before->last_pass(),
                                stage,
                                levels_of(stage));
    }

    //! Leaves what the antenna sends in d_sent.
    template <typename Quantizer>
    HWY_INLINE void modulate_antenna(Quantizer quantizer, size_t stage, const window_seams& seams)
    {
        const size_t length = d_band.length();
        float* levels = levels_of(stage);
        take_over(0, stage, seams);
        const size_t first = seams.before ? d_fade : 0;
        const size_t free = seams.before ? d_guard : 0;
        modulate(quantizer,
                 d_shaping.noise_filter_of(stage),
                 d_wanted.data(),
                 first,
                 free,
                 length,
                 levels);
        for (size_t i = 0; i < 2 * length; i += lanes)
            store(load(levels + i), &d_sent[i]);
        for (size_t t = 0; t < d_fade; ++t)
            for (const size_t i : { 2 * t, 2 * t + 1, 2 * (length - t) - 2, 2 * (length - t) - 1 })
                d_sent[i] = d_wanted[i] + d_fade_in[t] * (d_sent[i] - d_wanted[i]);
    }

    //! Leaves the change of what the antenna sends in d_sent.
    template <typename Quantizer>
    HWY_INLINE void
    sweep_antenna(Quantizer quantizer, size_t pass, size_t stage, const window_seams& seams)
    {
        const size_t length = d_band.length();
        float* levels = levels_of(stage);
        for (size_t i = 0; i < 2 * length; i += lanes)
            store(load(levels + i), &d_sent[i]);
        take_over(pass, stage, seams);
        flip(quantizer, stage);
        for (size_t i = 0; i < 2 * length; i += lanes)
            store(load(levels + i) - load(&d_sent[i]), &d_sent[i]);
        for (size_t i = 0; i < 2 * d_fade; ++i)
            d_sent[i] *= d_fade_in[i / 2];
    }

    //! Goes along time, with the gradient in d_wanted. Flipping all at once would overshoot.
    template <typename Quantizer>
    HWY_INLINE void flip(Quantizer quantizer, size_t stage)
    {
        float* levels = levels_of(stage);
        float* gradient = d_wanted.data();
        const vec cost = splat(d_shaping.flip_cost_of(stage));
        const size_t response_size = d_shaping.response_size();
        const size_t end = 2 * (d_band.length() - d_fade);
        for (size_t i = 2 * d_guard; i < end;) {
            const mask pays = quantizer.step_pays(
                hn::LoadU(simd, levels + i), hn::LoadU(simd, gradient + i), cost);
            if (hn::AllFalse(simd, pays)) {
                i += lanes;
                continue;
            }
            i += hn::FindFirstTrue(simd, pays);
            if (i >= end)
                break;
            const float step = std::copysign(2.0f, gradient[i]);
            levels[i] += step;
            const vec change = splat(step);
            const float* response = d_shaping.flip_response_of(stage, i % 2);
            float* later = gradient + (i / 2 + 1) * 2;
            for (size_t k = 0; k < response_size; k += lanes)
                hn::StoreU(hn::NegMulAdd(change, load(response + k), hn::LoadU(simd, later + k)),
                           simd,
                           later + k);
            ++i;
        }
    }

    //! r -= h X for the X in d_spectrum. Then leaves w^H r, scaled for the way back, in d_filtered.
    HWY_INLINE void cancel_and_filter(const float* HWY_RESTRICT h, const float* HWY_RESTRICT w)
    {
        const size_t num_users = d_plan.num_users();
        const vec scale = splat(1.0f / d_band.length());
        const float* counted = d_shaping.mask().data();
        float* HWY_RESTRICT r = d_residual.data();
        for (size_t group = 0; group < d_band.num_groups(); ++group) {
            const complex_vec x = d_band.read(d_spectrum, group) * load(counted + group * lanes);
            product_sum estimate;
            for (size_t user = 0; user < num_users; ++user) {
                const complex_vec left = subtract_product(load_row(r, 0), load_row(h, 0), x);
                store_row(left, r, 0);
                estimate.add(load_row(w, 0), left);
                r += column_row;
                h += column_row;
                w += column_row;
            }
            d_band.write(estimate.conjugated() * scale, d_filtered, group);
        }
    }

    const band_plan& d_plan;
    const band& d_band;
    const error_shaping& d_shaping;
    const size_t d_guard;
    const size_t d_fade;
    const size_t
        d_pitch; //!< With room to read past the end, which also spreads the rows in the cache.
    std::vector<float> d_fade_in;
    floats d_residual;
    floats d_levels;
    floats d_filtered; //!< Stays zero outside the band.
    floats d_wanted;   //!< With room for the response to a flip at the end.
    floats d_sent;
    floats d_spectrum;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
