// SPDX-License-Identifier: GPL-3.0-or-later
// Precodes the same symbols with a solver and with the block, and compares the two.

#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/onebit/onebit_precoder.h>
#include <gnuradio/top_block.h>
#include <algorithm>
#include <iostream>
#include <random>

using namespace gr::onebit;

int main()
{
    const link_format format{ 8, 64, 4 }; // users, antennas, QPSK
    const std::size_t count = 500;

    std::mt19937 random;
    std::normal_distribution<float> normal;
    std::vector<sample> channel(format.channel_size());
    std::vector<sample> symbols(count * format.num_users);
    for (sample& gain : channel)
        gain = { normal(random), normal(random) };
    for (sample& symbol : symbols)
        symbol = std::polar<float>(1, M_PI / 2 * (random() % 4));

    std::vector<sample> antennas(count * format.num_antennas);
    const segment vectors{ channel.data(), symbols.data(), antennas.data(), count };
    make_nl1p()->solve(format, { vectors });
    const auto margins = receive(format, vectors).margins;
    const float smallest = *std::min_element(margins.begin(), margins.end());

    gr::tag_t estimate;
    estimate.offset = 0;
    estimate.key = pmt::intern("csi");
    estimate.value = pmt::init_c32vector(channel.size(), channel);
    const auto source =
        gr::blocks::vector_source_c::make(symbols, false, format.num_users, { estimate });
    const auto precoder = onebit_precoder::make(format, make_nl1p());
    const auto sink = gr::blocks::vector_sink_c::make(format.num_antennas);
    const auto graph = gr::make_top_block("example");
    graph->connect(source, 0, precoder, 0);
    graph->connect(precoder, 0, sink, 0);
    graph->run();

    const bool same = sink->data() == antennas;
    std::cout << "smallest margin " << smallest << "; the block " << (same ? "agrees" : "differs")
              << '\n';
    return same && smallest > 0 ? 0 : 1;
}
