// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/kernels.h"
#include "solvers/require.h"
#include <algorithm>
#include <cmath>

namespace gr::onebit {

namespace {

// Above it, the search of a flat channel's vectors one by one gains more than the free band does.
constexpr double widest_shaped_band = 0.9;

// fit keeps 20 bytes for each of these, and 24 for each of a window's samples in each thread.
constexpr double max_band_entries = 1 << 25;
constexpr double max_window_samples = 1 << 24;

void validate_band(const link_format& format)
{
    // Every solve and every margin validates, and each message below costs an allocation.
    if (format.bandwidth == 1 && format.clean_bandwidth == 0)
        return;
    const bool is_stream = format.waveform && format.subcarriers == 0;
    const char* elsewhere = "left out unless the signal is a waveform without subcarriers";
    require(is_stream || format.bandwidth == 1, "bandwidth", format.bandwidth, elsewhere);
    require(format.bandwidth >= min_bandwidth && format.bandwidth <= 1,
            "bandwidth",
            format.bandwidth,
            "a share of the sample rate from 1/256 to 1");
    const double clean = format.clean_bandwidth;
    require(is_stream || clean == 0, "clean_bandwidth", clean, elsewhere);
    require(clean == 0 || (clean >= format.bandwidth && clean < 1),
            "clean_bandwidth",
            clean,
            "at least the bandwidth, and below 1");
}

void validate_windows(const link_format& format)
{
    const std::size_t length = format.windows().length;
    const auto limit = [&](double most) {
        std::ostringstream text;
        text << "at most " << std::size_t(most) << " with num_taps " << format.num_taps
             << " and bandwidth " << format.bandwidth;
        return text.str();
    };
    const double most_antennas = max_window_samples / length;
    require(format.num_antennas <= most_antennas,
            "num_antennas",
            format.num_antennas,
            limit(most_antennas));
    const double most_pairs = max_band_entries / (length * format.bandwidth);
    const int pairs = format.num_users * format.num_antennas;
    require(pairs <= most_pairs, "num_users x num_antennas", pairs, limit(most_pairs));
}

} // namespace

void link_format::validate() const
{
    require_between("num_users", num_users, 1, max_users);
    require_between("num_antennas", num_antennas, 1, max_antennas);
    require(!waveform || !qam, "qam", "true", "false for a waveform");
    const bool is_psk_order = order >= 2 && order <= 64 && (order & (order - 1)) == 0;
    require(waveform || qam || is_psk_order, "order", order, "2, 4, 8, 16, 32 or 64");
    const bool is_qam_order = order == 16 || order == 64 || order == 256;
    require(!qam || is_qam_order, "order", order, "16, 64 or 256 for QAM");
    require_between("subcarriers", subcarriers, 0, max_subcarriers);
    if (waveform && subcarriers == 0)
        require_between("num_taps", num_taps, 1, max_stream_taps);
    else
        require(num_taps >= 1 && num_taps <= std::max(subcarriers, 1),
                "num_taps",
                num_taps,
                "1, or up to the number of subcarriers, unless the signal is a waveform");
    require(channel_size() <= max_channel_size,
            "num_taps x num_users x num_antennas",
            channel_size(),
            "at most " + std::to_string(max_channel_size));
    for (const int bin : used)
        require_between("each of used", bin, 0, subcarriers - 1);
    validate_band(*this);
    if (is_windowed())
        validate_windows(*this);
}

bool link_format::is_windowed() const
{
    const bool is_shaped = bandwidth < widest_shaped_band || clean_bandwidth > 0;
    return waveform && subcarriers == 0 && (num_taps > 1 || is_shaped);
}

window_layout link_format::windows() const
{
    // The band's own response and the echoes die away within it.
    const auto guard = std::size_t(std::ceil(16 / bandwidth + 1.25 * (num_taps - 1)));
    std::size_t length = 512;
    while (length < 8 * guard)
        length *= 2;
    return { length, guard };
}

double link_format::band_transition() const { return std::min(0.02, bandwidth / 10); }

bool link_format::operator==(const link_format& other) const
{
    return num_users == other.num_users && num_antennas == other.num_antennas &&
           order == other.order && qam == other.qam && subcarriers == other.subcarriers &&
           num_taps == other.num_taps && waveform == other.waveform &&
           bandwidth == other.bandwidth && clean_bandwidth == other.clean_bandwidth &&
           used == other.used;
}

void propagate(const link_format& format,
               const sample* channel,
               const sample* antennas,
               std::size_t num_vectors,
               sample* received)
{
    require(format.num_users >= 0, "num_users", format.num_users, "at least 0");
    require(format.num_antennas >= 0, "num_antennas", format.num_antennas, "at least 0");
    const strided_vectors vectors{ antennas, std::size_t(format.num_antennas), num_vectors };
    active_kernels().multiply(channel, format.num_users, format.num_antennas, vectors, received);
}

} // namespace gr::onebit
