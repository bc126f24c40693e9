// SPDX-License-Identifier: GPL-3.0-or-later
#include "full_power.h"
#include "kernels/kernels.h"
#include "qam_levels.h"
#include <algorithm>
#include <random>

namespace gr::onebit {

namespace {

using column = std::vector<std::complex<double>>;

//! One from each of as many equally likely ranges of the modulus, or points of QAM in turn.
column typical_values(const link_format& format, std::size_t count, std::mt19937& random)
{
    const int side = qam_levels(format.order).highest + 1;
    column values(count);
    for (std::size_t t = 0; t < count; ++t) {
        const double turn = 2 * M_PI * random() / random.max();
        const double modulus = format.waveform ? std::sqrt(-std::log((t + 0.5) / count)) : 1;
        values[t] = std::polar(modulus, turn);
        if (format.qam)
            values[t] = { 2.0 * (t % side) + 1 - side, 2.0 * ((t + t / side) % side) + 1 - side };
        // Not std::shuffle, whose order each library chooses.
        std::swap(values[t], values[random() % (t + 1)]);
    }
    return values;
}

std::complex<double> correlation(const column& one, const column& other)
{
    std::complex<double> total = 0;
    for (std::size_t t = 0; t < one.size(); ++t)
        total += std::conj(one[t]) * other[t];
    return total / double(one.size());
}

} // namespace

std::vector<sample> probe_vectors(const link_format& format)
{
    const std::size_t num_users = format.num_users;
    const std::size_t count =
        std::max<std::size_t>(std::clamp(2048 / format.num_antennas / 32, 1, 8) * 32, num_users);
    std::mt19937 random;
    std::vector<column> columns;
    std::vector<sample> vectors(count * num_users);
    for (std::size_t user = 0; user < num_users; ++user) {
        column own = typical_values(format, count, random);
        for (const column& earlier : columns) {
            const auto share = correlation(earlier, own);
            for (std::size_t t = 0; t < count; ++t)
                own[t] -= share * earlier[t];
        }
        const double rms = std::sqrt(correlation(own, own).real());
        for (std::size_t t = 0; t < count; ++t)
            vectors[t * num_users + user] = sample(own[t] /= rms);
        columns.push_back(std::move(own));
    }
    return vectors;
}

double full_power_gain(double guess, double highest, const std::function<double(double)>& power_at)
{
    constexpr int most_trials = 8;
    constexpr double near_enough = 0.06; // Newton's last step leaves a fifth of it.
    double gain = std::min(guess, highest);
    for (int trial = 0; trial < most_trials; ++trial) {
        const double excess = std::log(power_at(gain) / dac_format::power);
        // The power follows the gain's square, but for the DACs' own error and their clipping.
        gain = std::min(gain * std::exp(-excess / 1.7), highest);
        if (std::abs(excess) < near_enough || gain == highest)
            break;
    }
    return gain;
}

double full_power_factor(const dac_format& dac, const sample* values, std::size_t count)
{
    const kernels& simd = active_kernels();
    const double energy = simd.energy(values, count);
    if (!(energy > 0))
        return 1;
    std::vector<sample> sent(count);
    double low = 0.25 * std::sqrt(dac_format::power * count / energy);
    double high = 16 * low;
    for (int halving = 0; halving < 10; ++halving) {
        const double middle = std::sqrt(low * high);
        simd.scale(values, count, middle, sent.data());
        dac.round(sent.data(), count, sent.data());
        (simd.energy(sent.data(), count) > dac_format::power * count ? high : low) = middle;
    }
    // Values of one size, as on a line of sight, must stay clear of the boundary that they found.
    return 0.9999 * low;
}

} // namespace gr::onebit
