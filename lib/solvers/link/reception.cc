// SPDX-License-Identifier: GPL-3.0-or-later
#include "idle.h"
#include "kernels/kernels.h"
#include "psk_boundaries.h"
#include "qam_levels.h"
#include "solvers/batch/worker.h"
#include "solvers/link/segment_part.h"
#include "solvers/ofdm/fourier.h"
#include "solvers/ofdm/ofdm_way.h"
#include "solvers/require.h"
#include <array>
#include <limits>

namespace gr::onebit {

namespace {

constexpr float infinity = std::numeric_limits<float>::infinity();

//! Behind a cyclic prefix they wrap round within each OFDM symbol. A stream hears its history.
void add_later_taps(const link_format& format, const segment& vectors, sample* values)
{
    if (format.num_taps == 1)
        return;
    const std::size_t length = format.subcarriers;
    const std::size_t num_users = format.num_users;
    const std::size_t before = std::min<std::size_t>(vectors.history, format.num_taps - 1);
    const std::size_t count = before + vectors.num_vectors;
    const sample* sent = vectors.antennas - before * format.num_antennas;
    std::vector<sample> echo(count * num_users);
    for (int tap = 1; tap < format.num_taps; ++tap) {
        const sample* gains = vectors.channel + tap * num_users * format.num_antennas;
        propagate(format, gains, sent, count, echo.data());
        for (std::size_t t = 0; t < count; ++t) {
            const std::size_t heard = length > 0 ? t - t % length + (t + tap) % length : t + tap;
            if (heard < before || heard >= count)
                continue;
            sample* later = values + (heard - before) * num_users;
            for (std::size_t user = 0; user < num_users; ++user)
                later[user] += echo[t * num_users + user];
        }
    }
}

std::vector<sample> received_values(const link_format& format, const segment& vectors)
{
    std::vector<sample> values(vectors.num_vectors * format.num_users);
    if (goes_by_subcarrier(format, format.num_users)) {
        const float unit_power = 1 / std::sqrt(2.0f * format.num_antennas);
        active_kernels().receive_by_subcarrier(format, vectors, unit_power, values.data());
        return values;
    }
    propagate(format, vectors.channel, vectors.antennas, vectors.num_vectors, values.data());
    add_later_taps(format, vectors, values.data());
    if (format.subcarriers > 0) {
        for (std::size_t t = 0; t < vectors.num_vectors; t += format.subcarriers) {
            auto* parts = reinterpret_cast<float*>(&values[t * format.num_users]);
            fourier(format.subcarriers, 2 * format.num_users, format.num_users, 2, parts, parts + 1)
                .run();
        }
    }
    const float scale = 1 / std::sqrt(2.0f * format.num_antennas * std::max(format.subcarriers, 1));
    for (sample& value : values)
        value *= scale;
    return values;
}

//! The values that one user received on one axis, gathered by the level that was wanted.
class axis_fit
{
public:
    void add(float level, float value)
    {
        auto& [lowest, highest] = d_ranges[int(std::abs(level)) / 2];
        lowest = std::min(lowest, level > 0 ? value : -value);
        highest = std::max(highest, level > 0 ? value : -value);
        d_correlation += level * value;
        d_energy += level * level;
    }

    //! Returns the half spacing with the largest margin, or else the least squared error.
    float best_unit() const
    {
        // The margin above the levels grows with the unit and that below shrinks; they meet here.
        float unit = 0;
        for (int above = 0; above < num_sizes; ++above) {
            float meeting = infinity;
            for (int below = 0; below < num_sizes; ++below)
                if (used(above) && used(below))
                    meeting = std::min(meeting,
                                       (d_ranges[above].highest + d_ranges[below].lowest) /
                                           (2 * (above + below + 1)));
            unit = used(above) ? std::max(unit, meeting) : unit;
        }
        for (int index = 0; index < num_sizes; ++index)
            if (used(index) && d_ranges[index].lowest <= 2 * index * unit)
                return std::abs(d_correlation) / d_energy;
        return unit;
    }

private:
    static constexpr int num_sizes = qam_levels::max_side / 2;

    struct range {
        float lowest = infinity;
        float highest = -infinity;
    };

    bool used(int index) const { return d_ranges[index].lowest < infinity; }

    std::array<range, num_sizes>
        d_ranges; //!< For the levels 1, 3, ... with negative ones mirrored.
    double d_correlation = 0;
    double d_energy = 0;
};

//! Calls visit(vector, symbol, value) wherever \p user is not idle.
template <typename Visit>
void for_each_symbol(const link_format& format,
                     const segment& vectors,
                     const reception& result,
                     int user,
                     const Visit& visit)
{
    for (std::size_t t = 0, at = user; t < vectors.num_vectors; ++t, at += format.num_users)
        if (!is_idle_symbol(vectors.symbols[at]))
            visit(t, vectors.symbols[at], result.values[at]);
}

void judge_psk(const link_format& format,
               const segment& vectors,
               const psk_boundaries& boundaries,
               int user,
               reception& result)
{
    for_each_symbol(format, vectors, result, user, [&](std::size_t t, sample symbol, sample value) {
        const sample aligned = std::conj(unit_symbol(symbol)) * value;
        result.margins[t] = std::min(result.margins[t], boundaries.margin(aligned));
        for (std::size_t side = 0; side < boundaries.count; ++side)
            result.errors[t] += boundaries.distance(aligned, side) <= 0;
    });
}

void judge_qam(const link_format& format, const segment& vectors, int user, reception& result)
{
    const qam_levels levels(format.order);
    axis_fit real;
    axis_fit imaginary;
    for_each_symbol(format, vectors, result, user, [&](std::size_t, sample symbol, sample value) {
        real.add(levels.level(symbol.real()), value.real());
        imaginary.add(levels.level(symbol.imag()), value.imag());
    });
    const sample unit(real.best_unit(), imaginary.best_unit());
    result.scales[user] = unit * std::sqrt(levels.energy);
    for_each_symbol(format, vectors, result, user, [&](std::size_t t, sample symbol, sample value) {
        const auto judge_axis = [&](float level, float half_spacing, float part) {
            const float miss = part - half_spacing * level;
            const bool outward = std::abs(level) == levels.highest && miss * level > 0;
            result.margins[t] = std::min(result.margins[t], half_spacing - std::abs(miss));
            result.errors[t] += std::abs(miss) >= half_spacing && !outward;
        };
        judge_axis(levels.level(symbol.real()), unit.real(), value.real());
        judge_axis(levels.level(symbol.imag()), unit.imag(), value.imag());
    });
}

reception receive_each_symbol(const link_format& format, const segment& vectors)
{
    reception all;
    for (std::size_t t = 0; t < vectors.num_vectors; t += format.subcarriers) {
        const reception one = receive(format, part_of(format, vectors, t, format.subcarriers));
        all.values.insert(all.values.end(), one.values.begin(), one.values.end());
        all.margins.insert(all.margins.end(), one.margins.begin(), one.margins.end());
        all.errors.insert(all.errors.end(), one.errors.begin(), one.errors.end());
        all.scales.insert(all.scales.end(), one.scales.begin(), one.scales.end());
    }
    return all;
}

} // namespace

reception receive(const link_format& format, const segment& vectors)
{
    format.validate();
    require_whole_symbols(format, vectors);
    if (format.qam && format.subcarriers > 0 && vectors.num_vectors > size_t(format.subcarriers))
        return receive_each_symbol(format, vectors);
    reception result{ received_values(format, vectors),
                      std::vector<float>(vectors.num_vectors, infinity),
                      std::vector<sample>(format.qam ? format.num_users : 0),
                      std::vector<int>(vectors.num_vectors) };
    if (format.waveform)
        return result;
    const psk_boundaries boundaries(format.order);
    for (int user = 0; user < format.num_users; ++user) {
        if (is_unreachable(format, vectors.channel, user))
            continue;
        if (format.qam)
            judge_qam(format, vectors, user, result);
        else
            judge_psk(format, vectors, boundaries, user, result);
    }
    return result;
}

reception receive_levels(const link_format& format, const segment& vectors)
{
    if (!format.qam)
        return receive(format, vectors);
    std::vector<sample> points(vectors.symbols,
                               vectors.symbols + vectors.num_vectors * format.num_users);
    const float root_energy = std::sqrt(qam_levels(format.order).energy);
    for (sample& point : points)
        point /= root_energy;
    return receive(format,
                   { vectors.channel, points.data(), vectors.antennas, vectors.num_vectors });
}

} // namespace gr::onebit
