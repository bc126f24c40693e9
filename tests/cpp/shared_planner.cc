// SPDX-License-Identifier: GPL-3.0-or-later
// While GNU Radio holds its planner's mutex, as when it imports FFTW's wisdom, no solver plans.

#include "checks.h"
#include <gnuradio/fft/fft.h>
#include <gnuradio/onebit/onebit_precoder.h>
#include <future>

using namespace gr::onebit;

int main()
{
    // With so many taps, the solver goes through the subcarriers.
    const link_format format{ 16, 8, 4, false, 16, 16 };
    const auto algorithm = make_nl1p({}, 1);
    const auto block = onebit_precoder::make(format, algorithm);
    const auto channel = random_samples(format.channel_size());
    const auto symbols = random_symbols(format, 16);
    std::vector<sample> antennas(16 * 8);

    std::unique_lock planning(gr::fft::planner::mutex());
    auto solving = std::async(std::launch::async, [&] {
        algorithm->solve(format, { { channel.data(), symbols.data(), antennas.data(), 16 } });
    });
    CHECK(solving.wait_for(std::chrono::milliseconds(500)) == std::future_status::timeout);
    planning.unlock();
    solving.get();
    CHECK(std::abs(antennas[0].real()) == 1);
    return summary();
}
