// SPDX-License-Identifier: GPL-3.0-or-later
// The solvers through their public interface, without GNU Radio or Python: for sanitizers and
// for other processors.

#include "checks.h"
#include <gnuradio/onebit/instruction_set.h>
#include <gnuradio/onebit/solver.h>
#include <algorithm>
#include <numeric>
#include <thread>

using namespace gr::onebit;

namespace {

struct problem_set {
    problem_set(const link_format& format, std::size_t num_channels, std::size_t length)
        : format(format),
          length(length),
          channels(random_samples(num_channels * format.channel_size())),
          symbols(random_symbols(format, num_channels * length))
    {
    }

    std::vector<segment> segments(std::vector<sample>& antennas) const
    {
        antennas.resize(symbols.size() / format.num_users * format.num_antennas);
        std::vector<segment> batch;
        for (std::size_t b = 0; b * format.channel_size() < channels.size(); ++b)
            batch.push_back({ &channels[b * format.channel_size()],
                              &symbols[b * length * format.num_users],
                              &antennas[b * length * format.num_antennas],
                              length });
        return batch;
    }

    std::vector<sample> solved_by(const solver::sptr& algorithm) const
    {
        std::vector<sample> antennas;
        algorithm->solve(format, segments(antennas));
        return antennas;
    }

    double mean_margin(std::vector<sample> antennas) const
    {
        double total = 0;
        for (const auto& vectors : segments(antennas))
            for (const float margin : receive(format, vectors).margins)
                total += margin;
        return total * format.num_users / symbols.size();
    }

    link_format format;
    std::size_t length;
    std::vector<sample> channels;
    std::vector<sample> symbols;
};

solver::sptr short_nl1p(bool accelerated, int phases, int num_threads)
{
    nl1p_options options;
    options.accelerated = accelerated;
    options.dac = dac_format::with_phases(phases);
    options.max_iterations = 15;
    return make_nl1p(options, num_threads);
}

bool refuses(const problem_set& problems, const solver::sptr& algorithm)
{
    try {
        problems.solved_by(algorithm);
    } catch (const std::invalid_argument&) {
        return true;
    }
    return false;
}

void check_awkward_sizes()
{
    std::vector<link_format> formats;
    for (const auto& [users, antennas] : { std::pair{ 1, 1 }, { 3, 2 }, { 5, 17 }, { 17, 70 } }) {
        formats.push_back({ users, antennas, 2 });
        formats.push_back({ users, antennas, 8 });
        formats.push_back({ users, antennas, 64, true });
        formats.push_back({ users, antennas, 4, false, 3, 2 });
        formats.push_back({ users, antennas, 16, true, 3, 2 });
    }
    for (const auto& [users, antennas] : { std::pair{ 1, 1 }, { 5, 17 } }) {
        formats.push_back({ users, antennas, 4, false, 45, 45 }); // These go by subcarrier.
        formats.push_back({ users, antennas, 16, true, 45, 45 });
    }
    for (const auto& format : formats) {
        problem_set problems(format, 3, std::max(format.subcarriers, 3));
        problems.symbols[0] = 0;
        problems.symbols.back() = { NAN, 1 };
        std::fill_n(problems.channels.begin(), format.num_antennas, sample{});
        for (std::size_t i = 0; i < format.channel_size(); ++i)
            problems.channels[format.channel_size() + i] *= 1e20f;

        std::vector<std::function<solver::sptr(int)>> makers = {
            [](int threads) { return short_nl1p(false, 4, threads); },
            [](int threads) { return short_nl1p(true, 16, threads); },
            [](int threads) { return make_amp({}, threads); },
            [](int threads) {
                return make_amp({ amp_effort::low, dac_format::with_phases(8) }, threads);
            },
        };
        makers.push_back([](int threads) { return make_fit({}, threads); });
        if (format.subcarriers == 0)
            makers.push_back(
                [](int threads) { return make_polished(short_nl1p(true, 4, threads), threads); });
        for (const auto& make : makers) {
            const auto antennas = problems.solved_by(make(1));
            CHECK(antennas == problems.solved_by(make(3)));
            CHECK(std::all_of(antennas.begin(), antennas.end(), [](sample x) {
                return std::abs(std::norm(x) - 2) < 1e-5f;
            }));
            CHECK(!std::isnan(problems.mean_margin(antennas)));
        }
    }
}

void check_packed_signs(const problem_set& problems, const solver::sptr& algorithm)
{
    const std::size_t antennas = problems.format.num_antennas;
    const std::size_t width = packed_length(antennas);
    std::vector<sample> values = problems.solved_by(algorithm);
    std::vector<std::uint8_t> expected(values.size() / antennas * width);
    for (std::size_t i = 0; i < values.size(); ++i) {
        const int bits = (values[i].real() > 0) + 2 * (values[i].imag() > 0);
        expected[i / antennas * width + i % antennas / 4] |= bits << 2 * (i % antennas % 4);
    }

    std::vector<std::uint8_t> octets(expected.size(), 0xa5);
    std::vector<segment> batch = problems.segments(values);
    for (std::size_t b = 0; b < batch.size(); ++b) {
        batch[b].antennas = nullptr;
        batch[b].signs = &octets[b * problems.length * width];
    }
    CHECK(algorithm->packs_signs());
    algorithm->solve(problems.format, batch);
    CHECK(octets == expected);
}

//! The correlation coefficient.
float likeness(const std::vector<sample>& received, const sample* sent)
{
    sample correlation;
    float sent_energy = 0;
    float received_energy = 0;
    for (std::size_t i = 0; i < received.size(); ++i) {
        correlation += received[i] * std::conj(sent[i]);
        sent_energy += std::norm(sent[i]);
        received_energy += std::norm(received[i]);
    }
    return correlation.real() / std::sqrt(sent_energy * received_energy);
}

//! Above 1024 antennas, fit's search takes another way.
void check_fit()
{
    for (const auto& [users, antennas] : { std::pair{ 1, 1 }, { 3, 2 }, { 5, 67 }, { 3, 1030 } }) {
        link_format format{ users, antennas };
        format.waveform = true;
        problem_set problems(format, 2, 40);
        problems.symbols = random_samples(problems.symbols.size());
        std::fill_n(problems.symbols.begin(), 2 * users, sample{});
        problems.symbols.back() = { NAN, 1 };
        problems.channels[0] *= 30;
        const auto algorithm = make_fit({ amp_effort::high }, 3);
        auto signs = problems.solved_by(algorithm);
        CHECK(signs == problems.solved_by(make_fit({ amp_effort::high }, 1)));
        CHECK(std::all_of(signs.begin(), signs.end(), [](sample x) { return std::norm(x) == 2; }));
        CHECK(algorithm->warning(true).empty());
        check_packed_signs(problems, make_fit({ amp_effort::low }, 2));

        const auto received = receive(format, problems.segments(signs)[0]).values;
        CHECK(antennas < 10 || likeness(received, problems.symbols.data()) > 0.98f);

        for (const auto& other : { make_amp(), make_nl1p(), make_polished(algorithm) })
            CHECK(refuses(problems, other));
    }
}

void check_more_bits()
{
    for (const auto& [users, antennas] : { std::pair{ 1, 1 }, { 3, 2 }, { 5, 67 }, { 40, 130 } }) {
        for (const auto& [subcarriers, taps] : { std::pair{ 0, 1 }, { 0, 3 }, { 20, 3 } }) {
            const link_format format{ users, antennas, 4, false, subcarriers, taps, true };
            problem_set problems(format, 2, 40);
            problems.symbols = random_samples(problems.symbols.size());
            std::fill_n(problems.symbols.begin(), 2 * users, sample{});
            const fit_options options{ .dac = dac_format::with_bits(antennas % 2 ? 8 : 2) };
            auto sent = problems.solved_by(make_fit(options, 3));
            CHECK(sent == problems.solved_by(make_fit(options, 1)));
            std::vector<sample> rounded(sent.size());
            options.dac.round(sent.data(), sent.size(), rounded.data());
            CHECK(sent == rounded);
            const auto received = receive(format, problems.segments(sent)[0]).values;
            CHECK(antennas < 10 || likeness(received, problems.symbols.data()) > 0.9f);
        }
    }
}

//! A stream may be cut at its steps, if each part gets its history and its lookahead.
void check_windows()
{
    for (const auto& [bandwidth, clean] : { std::pair{ 1.0, 0.0 }, { 0.5, 0.0 }, { 0.3, 0.6 } }) {
        link_format format{ 2, 19 };
        format.waveform = true;
        format.num_taps = 5;
        format.bandwidth = bandwidth;
        format.clean_bandwidth = clean;
        const window_layout layout = format.windows();
        problem_set problems(format, 1, layout.step() + 500);
        problems.symbols = random_samples(problems.symbols.size());
        const auto algorithm = make_fit({ amp_effort::normal, {}, 1.0 }, 3);
        const auto whole = problems.solved_by(algorithm);
        CHECK(algorithm->warning(true).empty() == (bandwidth == 1));

        std::vector<sample> parts;
        segment first = problems.segments(parts)[0];
        segment second = first;
        first.num_vectors = layout.step();
        first.lookahead = layout.context();
        second.symbols += layout.step() * format.num_users;
        second.antennas += layout.step() * format.num_antennas;
        second.num_vectors -= layout.step();
        second.history = layout.context();
        make_fit({ amp_effort::normal, {}, 1.0 }, 1)->solve(format, { first, second });
        CHECK(parts == whole);
        CHECK(bandwidth < 1 || likeness(receive(format, second).values, second.symbols) > 0.99f);
    }

    // On one subcarrier, a flip has no later samples to act on.
    const problem_set single({ 2, 19, 4, false, 1 }, 1, 3);
    CHECK(single.mean_margin(single.solved_by(make_fit())) > 0);

    // Seconds of work, in which threads wait for each other, unless it is interrupted.
    link_format format{ 4, 64 };
    format.waveform = true;
    format.num_taps = 2;
    problem_set problems(format, 1, 1 << 14);
    std::vector<sample> antennas;
    const std::vector<segment> endless(100, problems.segments(antennas)[0]);
    int questions = 0;
    make_fit({ amp_effort::highest, {}, 1.0 }, 3)->solve(format, endless, [&] {
        return ++questions == 2;
    });
    CHECK(questions == 2);
}

//! The reference is that of the Python tests; 0.05 is about four standard errors of this sample.
void check_margins()
{
    const problem_set problems({ 16, 128, 8 }, 24, 1);
    const double nl1p = problems.mean_margin(problems.solved_by(make_nl1p()));
    CHECK(std::abs(nl1p - 0.865) < 0.05);
    const double amp = problems.mean_margin(problems.solved_by(make_amp()));
    CHECK(amp > nl1p);

    const std::string active = instruction_set();
    set_instruction_set("portable");
    CHECK(std::abs(problems.mean_margin(problems.solved_by(make_amp())) - amp) < 0.03);
    set_instruction_set(active);
}

void check_threads()
{
    const problem_set problems({ 4, 16, 4 }, 5, 3);
    const auto shared = make_amp({}, 4);
    const auto expected = problems.solved_by(make_amp({}, 1));
    std::vector<int> agreements(3);
    std::vector<std::thread> callers;
    for (int& count : agreements)
        callers.emplace_back([&] {
            for (int call = 0; call < 30; ++call)
                count += problems.solved_by(shared) == expected;
        });
    for (auto& caller : callers)
        caller.join();
    CHECK(std::accumulate(agreements.begin(), agreements.end(), 0) == 90);

    // Hours of work unless it is interrupted.
    nl1p_options endless;
    endless.max_iterations = 1'000'000;
    endless.tolerance = 0;
    const problem_set many({ 4, 16, 4 }, 20, 1000);
    std::vector<sample> antennas;
    int questions = 0;
    make_nl1p(endless, 4)->solve(many.format, many.segments(antennas), [&] {
        return ++questions == 2;
    });
    CHECK(questions == 2);

    CHECK(refuses(problem_set({ 4, 16, 4, false, 3 }, 8, 2), shared));
    CHECK(problems.solved_by(shared) == expected);
}

} // namespace

int main()
{
    check_threads();
    for (const auto& name : instruction_sets()) {
        set_instruction_set(name);
        check_awkward_sizes();
        check_fit();
        check_more_bits();
        check_margins();
        std::printf("checked %s\n", name.c_str());
    }
    for (const auto& name : instruction_sets()) {
        set_instruction_set(name);
        check_windows();
    }
    return summary();
}
