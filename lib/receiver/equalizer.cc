// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer.h"
#include "kernels/kernels.h"
#include "solvers/link/qam_levels.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit::receiver {

namespace {

// The share of the energy of 64 pilots that must fit. Other symbols reach it once in 1e7 frames.
// More pilots need less, which leaves room for the phase to wander in their longer frame.
constexpr double detection_threshold = 0.45;
// In symbol rates: how far the beacon's carrier offset may be from the payload's.
constexpr double offset_range = 0.002;
constexpr int offsets_per_bin = 16;
// In groups: the deviations of the Gaussian windows over which the signal is followed.
constexpr float pilot_deviation = 8;
constexpr float decision_deviation = 2.5;
// The symbols alone never put a group's power this far from its neighbours'.
constexpr float power_jump = 2.2f;

std::vector<float> gaussian_window(float deviation)
{
    const int reach = std::lround(4 * deviation);
    std::vector<float> window;
    for (int place = -reach; place <= reach; ++place)
        window.push_back(std::exp(-0.5f * place * place / (deviation * deviation)));
    return window;
}

//! Returns the mean under a centred window, which the ends cut short.
template <typename Value>
std::vector<Value> smoothed(const std::vector<Value>& values, const std::vector<float>& window)
{
    const std::size_t reach = window.size() / 2;
    std::vector<Value> means(values.size());
    for (std::size_t n = 0; n < values.size(); ++n) {
        float weights = 0;
        Value total{};
        for (std::size_t i = n - std::min(n, reach); i < std::min(n + reach + 1, values.size());
             ++i) {
            total += values[i] * window[i + reach - n];
            weights += window[i + reach - n];
        }
        means[n] = total / weights;
    }
    return means;
}

double energy(const std::vector<sample>& values)
{
    return active_kernels().energy(values.data(), values.size());
}

//! Returns the sum of received conj(sent).
sample correlation(const sample* received, const sample* sent, std::size_t count)
{
    const auto* y = reinterpret_cast<const float*>(received);
    const auto* s = reinterpret_cast<const float*>(sent);
    float re = 0;
    float im = 0;
#pragma omp simd reduction(+ : re, im)
    for (std::size_t i = 0; i < count; ++i) {
        re += y[2 * i] * s[2 * i] + y[2 * i + 1] * s[2 * i + 1];
        im += y[2 * i + 1] * s[2 * i] - y[2 * i] * s[2 * i + 1];
    }
    return { re, im };
}

//! Returns the nearest points to the \p symbols over \p gain.
std::vector<sample> qam_decisions(const std::vector<sample>& symbols, int order, float gain)
{
    const qam_levels levels(order);
    const float unit = 1 / std::sqrt(levels.energy);
    const float to_steps = 1 / (2 * unit * gain);
    std::vector<sample> points(symbols.size());
    const auto* parts = reinterpret_cast<const float*>(symbols.data());
    auto* decided = reinterpret_cast<float*>(points.data());
    for (std::size_t i = 0; i < 2 * symbols.size(); ++i) {
        // Counted from the lowest level, so that a cast rounds, which unlike floor() is vectorised.
        const float steps = parts[i] * to_steps + (levels.highest + 1) / 2;
        const int index = std::min(std::max(0.0f, steps), levels.highest);
        decided[i] = (2 * index - levels.highest) * unit;
    }
    return points;
}

std::vector<sample> psk_decisions(const std::vector<sample>& symbols, int order)
{
    std::vector<sample> points(order);
    for (int index = 0; index < order; ++index)
        points[index] = sample(std::polar(1.0, 2 * M_PI * index / order));
    const float to_steps = order / (2 * M_PI);
    std::vector<sample> decided(symbols.size());
    for (std::size_t n = 0; n < symbols.size(); ++n)
        decided[n] = points[std::lrint(std::arg(symbols[n]) * to_steps) & (order - 1)];
    return decided;
}

/*!
 * Returns the rotation that keeps PSK's values furthest from their two boundaries.
 *
 * A precoder keeps symbols off the boundaries, but not on the region's axis. A small link has so
 * few distinct values that their mean phase can be ten degrees from it.
 */
sample
centring_phase(const std::vector<sample>& symbols, const std::vector<sample>& sent, int order)
{
    // The real parts are the distances, and a turn lessens them by the imaginary ones.
    const sample slope = std::polar<float>(1, M_PI / 2 - M_PI / order);
    std::vector<sample> sides(2 * symbols.size());
    double total = 0;
    for (std::size_t n = 0; n < symbols.size(); ++n) {
        const sample aligned = symbols[n] * std::conj(sent[n]);
        sides[2 * n] = aligned * slope;
        sides[2 * n + 1] = aligned * std::conj(slope);
        total += sides[2 * n].real() + sides[2 * n + 1].real();
    }
    const float sharpness = 4 * sides.size() / total;

    float turn = 0;
    for (int step = 0; step < 2; ++step) {
        double gradient = 0;
        double curvature = 0;
        for (const sample side : sides) {
            const float move = sharpness * side.imag();
            const float pull =
                std::exp(std::min(move * turn - sharpness * side.real(), 0.0f)) * move;
            gradient += pull;
            curvature += pull * move;
        }
        turn -= gradient / std::max(curvature, 1e-9);
    }
    return std::polar(1.0f, std::clamp(turn, -0.5f, 0.5f));
}

} // namespace

equalizer::equalizer(std::size_t num_groups, std::size_t group_length)
    : d_num_groups(num_groups),
      d_group_length(group_length),
      d_pilot_window(gaussian_window(pilot_deviation)),
      d_decision_window(gaussian_window(decision_deviation))
{
    const double spacing = 1.0 / (offsets_per_bin * num_groups);
    const int reach = offset_range * group_length / spacing;
    for (int step = -reach; step <= reach; ++step) {
        d_offsets.push_back(step * spacing);
        for (std::size_t group = 0; group < num_groups; ++group)
            d_dft.emplace_back(std::polar(1.0, -2 * M_PI * step * spacing * group));
    }
}

std::optional<equalized> equalizer::equalize(const sample* received,
                                             const sample* pilots,
                                             const std::vector<constellation>& kinds) const
{
    equalized payload{ 0,
                       { received, received + d_num_groups * d_group_length },
                       rms_levels(received) };
    for (std::size_t group = 0; group < d_num_groups; ++group)
        scale_group(payload.symbols, group, 1 / payload.levels[group]);
    const auto found = find_pilots(payload.symbols, pilots, kinds.size());
    if (!found)
        return {};

    payload.kind = found->kind;
    const sample* own_pilots = pilots + found->kind * d_num_groups;
    const constellation points = kinds[found->kind];
    follow_pilots(payload.symbols, own_pilots, found->offset);
    if (points.qam) {
        const float gain = std::max(qam_gain(payload.symbols, own_pilots, points.order), 1e-3f);
        for (sample& symbol : payload.symbols)
            symbol *= 1 / gain;
    }
    follow_decisions(payload, own_pilots, points);
    return payload;
}

template <typename Factor>
void equalizer::scale_group(std::vector<sample>& symbols, std::size_t group, Factor factor) const
{
    for (std::size_t n = group * d_group_length; n < (group + 1) * d_group_length; ++n)
        symbols[n] *= factor;
}

//! Returns each group's level, which a receiver's gain control may move at any speed.
std::vector<float> equalizer::rms_levels(const sample* received) const
{
    std::vector<float> own(d_num_groups);
    for (std::size_t group = 0; group < d_num_groups; ++group)
        own[group] = active_kernels().energy(received + group * d_group_length, d_group_length) /
                     d_group_length;
    const float floor = 1e-6f * *std::max_element(own.begin(), own.end()) + 1e-30f;
    for (float& power : own)
        power = std::log(power + floor);

    const std::vector<float> steady = smoothed(own, d_decision_window);
    std::vector<float> jumped(d_num_groups);
    for (std::size_t group = 0; group < d_num_groups; ++group)
        jumped[group] = std::abs(own[group] - steady[group]) > std::log(power_jump);
    // A jump would spoil the average of its neighbours too.
    const std::vector<float> unsteady = smoothed(jumped, d_decision_window);
    std::vector<float> levels(d_num_groups);
    for (std::size_t group = 0; group < d_num_groups; ++group)
        levels[group] = std::exp((unsteady[group] > 0.02f ? own : steady)[group] / 2);
    return levels;
}

std::optional<equalizer::match> equalizer::find_pilots(const std::vector<sample>& symbols,
                                                       const sample* pilots,
                                                       std::size_t num_kinds) const
{
    std::vector<sample> heard(d_num_groups);
    for (std::size_t group = 0; group < d_num_groups; ++group)
        heard[group] = symbols[group * d_group_length];
    std::vector<sample> products(num_kinds * d_num_groups);
    for (std::size_t i = 0; i < products.size(); i += d_num_groups)
        for (std::size_t group = 0; group < d_num_groups; ++group)
            products[i + group] = heard[group] * std::conj(pilots[i + group]);
    std::vector<sample> spectra(num_kinds * d_offsets.size());
    const strided_vectors rows{ products.data(), d_num_groups, num_kinds };
    active_kernels().multiply(d_dft.data(), d_offsets.size(), d_num_groups, rows, spectra.data());

    const auto is_weaker = [](sample one, sample other) {
        return std::norm(one) < std::norm(other);
    };
    const std::size_t peak =
        std::max_element(spectra.begin(), spectra.end(), is_weaker) - spectra.begin();
    const std::size_t kind = peak / d_offsets.size();
    const double sent = active_kernels().energy(pilots + kind * d_num_groups, d_num_groups);
    const double threshold = detection_threshold * std::sqrt(64.0 / d_num_groups);
    if (std::norm(spectra[peak]) > threshold * sent * energy(heard))
        return match{ kind, d_offsets[peak % d_offsets.size()] };
    return {};
}

//! Takes out the carrier's \p offset, and then the phase that the pilots still show.
void equalizer::follow_pilots(std::vector<sample>& symbols,
                              const sample* pilots,
                              double offset) const
{
    std::vector<sample> turns(d_num_groups);
    std::vector<sample> errors(d_num_groups);
    for (std::size_t group = 0; group < d_num_groups; ++group) {
        turns[group] = sample(std::polar(1.0, -2 * M_PI * offset * group));
        errors[group] = symbols[group * d_group_length] * turns[group] * std::conj(pilots[group]);
    }
    errors = smoothed(errors, d_pilot_window);

    std::vector<sample> within(d_group_length);
    for (std::size_t n = 0; n < d_group_length; ++n)
        within[n] = sample(std::polar(1.0, -2 * M_PI * offset * n / d_group_length));
    for (std::size_t group = 0; group < d_num_groups; ++group) {
        const sample turn = turns[group] * std::polar(1.0f, -std::arg(errors[group]));
        for (std::size_t n = 0; n < d_group_length; ++n)
            symbols[group * d_group_length + n] *= turn * within[n];
    }
}

//! Fits the gain to the pilots, and then twice to the decisions.
float equalizer::qam_gain(const std::vector<sample>& symbols, const sample* pilots, int order) const
{
    float gain = 0;
    for (std::size_t group = 0; group < d_num_groups; ++group)
        gain += (symbols[group * d_group_length] * std::conj(pilots[group])).real();
    gain /= active_kernels().energy(pilots, d_num_groups);
    for (int round = 0; round < 2 && gain > 0; ++round) {
        const std::vector<sample> sent = qam_decisions(symbols, order, gain);
        gain = correlation(symbols.data(), sent.data(), sent.size()).real() / energy(sent);
    }
    return gain;
}

void equalizer::follow_decisions(equalized& payload,
                                 const sample* pilots,
                                 constellation points) const
{
    std::vector<sample>& symbols = payload.symbols;
    std::vector<sample> sent =
        points.qam ? qam_decisions(symbols, points.order, 1) : psk_decisions(symbols, points.order);
    std::vector<sample> fits(d_num_groups);
    for (std::size_t group = 0; group < d_num_groups; ++group) {
        const std::size_t first = group * d_group_length;
        sent[first] = pilots[group];
        const float sent_energy = active_kernels().energy(&sent[first], d_group_length);
        fits[group] = correlation(&symbols[first], &sent[first], d_group_length) / sent_energy;
        payload.levels[group] *= std::abs(fits[group]);
    }
    fits = smoothed(fits, d_decision_window);
    for (std::size_t group = 0; group < d_num_groups; ++group)
        scale_group(symbols, group, 1.0f / (fits[group] + 1e-6f));
    if (points.qam)
        return;
    const sample turn = centring_phase(symbols, sent, points.order);
    for (sample& symbol : symbols)
        symbol *= turn;
}

} // namespace gr::onebit::receiver
