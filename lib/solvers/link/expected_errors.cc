// SPDX-License-Identifier: GPL-3.0-or-later
#include "expected_errors.h"
#include "kernels/kernels.h"
#include "qam_levels.h"
#include <algorithm>
#include <array>
#include <cmath>

namespace gr::onebit {

namespace {

//! The chance of each of a QAM axis's levels, of which only those from first to last have any.
struct level_chances {
    level_chances(const qam_levels& levels, double value, double scale, double deviation)
    {
        // Each further tail is below a millionth of the nearest.
        constexpr double negligible_exponent = 14;
        const int side = levels.highest + 1;
        const double spacing = std::abs(scale) * 2 / std::sqrt(levels.energy);
        const double upright = scale < 0 ? -value : value;

        std::array<double, qam_levels::max_side - 1> distances; // To the boundary above each level.
        double nearest = INFINITY;
        int own = 0;
        for (int level = 0; level + 1 < side; ++level) {
            distances[level] = ((level + 1 - side / 2) * spacing - upright) / deviation;
            nearest = std::min(nearest, distances[level] * distances[level]);
            own += distances[level] <= 0;
        }

        first = own;
        last = own;
        chances[own] = 1;
        const auto matters = [&](int boundary) {
            return distances[boundary] * distances[boundary] <= nearest + negligible_exponent;
        };
        for (; last + 1 < side && matters(last); ++last) {
            chances[last + 1] = std::erfc(distances[last]) / 2;
            chances[last] -= chances[last + 1];
        }
        for (; first > 0 && matters(first - 1); --first) {
            chances[first - 1] = std::erfc(-distances[first - 1]) / 2;
            chances[first] -= chances[first - 1];
        }
    }

    std::array<double, qam_levels::max_side> chances;
    int first;
    int last;
};

//! Keeps the distances finite where there is no noise.
double positive(double deviation) { return std::max(deviation, 1e-35); }

} // namespace

/*
 * The errors are those of the noiseless value's own region, plus what each boundary adds times the
 * chance that the noise turns the phase past it. The boundaries are rays, in opposite pairs.
 */
std::vector<double> expected_psk_errors(const decision_costs& costs,
                                        const noiseless_symbols& symbols,
                                        const std::vector<double>& deviations)
{
    const int order = costs.order;
    const std::size_t count = symbols.count;
    const double sector = 2 * M_PI / order;
    const auto cost_at = [&](std::size_t i, int steps) {
        return costs(symbols.regions[i], (symbols.regions[i] + steps) & (order - 1));
    };

    std::vector<int> own_steps(count);
    double without_noise = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const sample value = symbols.values[i];
        const bool right = std::abs(value.imag()) < value.real() * std::tan(sector / 2);
        own_steps[i] = right ? 0 : std::lround(std::arg(value) / sector);
        without_noise += cost_at(i, own_steps[i]);
    }

    // Boundary b lies between the regions that are b and b + 1 steps from the sent one.
    std::vector<sample> turns(order);
    for (int boundary = 0; boundary < order; ++boundary)
        turns[boundary] = sample(std::polar(1.0, -(boundary + 0.5) * sector));

    std::vector<double> errors(deviations.size(), without_noise);
    std::vector<double> spreads(deviations.size());
    std::transform(deviations.begin(), deviations.end(), spreads.begin(), positive);
    boundary_lines lines(count);
    for (int line = 0; line < order / 2; ++line) {
        for (std::size_t i = 0; i < count; ++i) {
            const int boundary = own_steps[i] + line;
            const int opposite = boundary + order / 2;
            const sample turned = symbols.values[i] * turns[boundary & (order - 1)];
            const int anticlockwise = cost_at(i, boundary + 1) - cost_at(i, boundary);
            const int clockwise = cost_at(i, opposite) - cost_at(i, opposite + 1);
            const bool anticlockwise_is_near = turned.real() > 0;
            lines.across[i] = std::abs(turned.imag());
            lines.along[i] = std::abs(turned.real());
            lines.near_costs[i] = anticlockwise_is_near ? anticlockwise : clockwise;
            lines.far_costs[i] = anticlockwise_is_near ? clockwise : anticlockwise;
        }
        active_kernels().add_crossings(lines, spreads, errors.data());
    }
    return errors;
}

std::vector<double> expected_qam_errors(const decision_costs& costs,
                                        const noiseless_symbols& symbols,
                                        const sample* scales,
                                        const std::vector<double>& deviations)
{
    const qam_levels levels(costs.order);
    const int side = levels.highest + 1;
    std::vector<double> errors;
    for (const double given : deviations) {
        const double deviation = positive(given);
        double total = 0;
        for (std::size_t i = 0; i < symbols.count; ++i) {
            const sample value = symbols.values[i];
            const level_chances real(levels, value.real(), scales[i].real(), deviation);
            const level_chances imaginary(levels, value.imag(), scales[i].imag(), deviation);
            for (int column = real.first; column <= real.last; ++column)
                for (int row = imaginary.first; row <= imaginary.last; ++row)
                    total += real.chances[column] * imaginary.chances[row] *
                             costs(symbols.regions[i], column * side + row);
        }
        errors.push_back(total);
    }
    return errors;
}

} // namespace gr::onebit
