// SPDX-License-Identifier: GPL-3.0-or-later
// The simulated channel: its product, its noise, and the sums that measure what came through.
#include "bindings.h"
#include "kernels/kernels.h"
#include "solvers/require.h"

namespace gr::onebit {

namespace {

/*!
 * Applies a (K, L Nt) matrix to every L successive rows of the (T, Nt) antennas, the oldest first.
 * Returns (T - L + 1, K).
 */
samples received_from(const samples& channel, const samples& antennas, py::ssize_t num_taps)
{
    const py::ssize_t num_users = channel.shape(0);
    const py::ssize_t width = antennas.shape(1);
    require_shape(channel, { num_users, num_taps * width });
    require_shape(antennas, { antennas.shape(0), width });
    const py::ssize_t count = antennas.shape(0) - num_taps + 1;
    samples received({ count, num_users });
    sample* products = received.mutable_data();
    const strided_vectors vectors{ antennas.data(), std::size_t(width), std::size_t(count) };
    const gil_release_if_long unlocked(count * channel.size());
    active_kernels().multiply(channel.data(), num_users, num_taps * width, vectors, products);
    return received;
}

samples gaussian_rows(const array_of<std::uint64_t>& seeds, py::ssize_t length)
{
    samples values({ seeds.size(), length });
    sample* first = values.mutable_data();
    const gil_release_if_long unlocked(20 * values.size());
    active_kernels().gaussian(seeds.data(), seeds.size(), length, first);
    return values;
}

/*!
 * Turns each user's row of (K, T) signals by a phase that moves on from \p phases, at its \p rate
 * and in Gaussian steps, then adds noise and applies its gain. Returns the result, and leaves the
 * last \p phases. Each user has two \p seeds.
 */
samples front_ends(const samples& signals,
                   py::array_t<double, py::array::c_style>& phases,
                   const array_of<double>& rates,
                   float step_deviation,
                   float noise_deviation,
                   const array_of<float>& gains,
                   const array_of<std::uint64_t>& seeds)
{
    const py::ssize_t num_users = signals.shape(0);
    const py::ssize_t count = signals.shape(1);
    for (const py::array& each : { py::array(phases), py::array(rates), py::array(gains) })
        require_shape(each, { num_users });
    require_shape(seeds, { num_users, 2 });
    samples received({ num_users, count }, signals.data());
    sample* row = received.mutable_data();
    double* last_phases = phases.mutable_data();
    const gil_release_if_long unlocked(50 * signals.size());

    const kernels& simd = active_kernels();
    std::vector<sample> random(count);
    for (py::ssize_t user = 0; user < num_users; ++user, row += count) {
        // The real and the imaginary parts are all steps, of variance 1/2.
        simd.gaussian(seeds.data() + 2 * user, 1, (count + 1) / 2, random.data());
        auto* walk = reinterpret_cast<float*>(random.data());
        const double rate = rates.data()[user];
        const float unit = std::sqrt(2.0f) * step_deviation;
        double phase = last_phases[user];
        for (py::ssize_t t = 0; t < count; ++t) {
            phase += rate + unit * walk[t];
            walk[t] = phase;
        }
        last_phases[user] = std::remainder(phase, 2 * M_PI);
        simd.turn(walk, count, row);

        simd.gaussian(seeds.data() + 2 * user + 1, 1, count, random.data());
        const float gain = gains.data()[user];
        for (py::ssize_t t = 0; t < count; ++t)
            row[t] = (row[t] + noise_deviation * random[t]) * gain;
    }
    return received;
}

/*!
 * Cuts (T, K) values into a block of \p first_length and then blocks of \p length. Returns each
 * user's sent energy, correlation and received energy, (3, blocks, K), and how many pairs it left
 * out for NaN or infinity.
 */
py::tuple block_sums(const samples& sent,
                     const samples& received,
                     py::ssize_t first_length,
                     py::ssize_t length)
{
    const py::ssize_t count = sent.shape(0);
    const py::ssize_t num_users = sent.shape(1);
    require_shape(received, { count, num_users });
    require(std::min(first_length, length) > 0, "a block's length", length, "positive");
    const py::ssize_t num_blocks =
        count <= first_length ? 1 : 2 + (count - first_length - 1) / length;
    py::array_t<double> sums({ py::ssize_t(3), num_blocks, num_users });
    auto totals = sums.mutable_unchecked<3>();

    std::size_t left_out = 0;
    py::ssize_t start = 0;
    for (py::ssize_t block = 0; block < num_blocks; ++block) {
        const py::ssize_t end = start + std::min(block == 0 ? first_length : length, count - start);
        for (py::ssize_t user = 0; user < num_users; ++user) {
            double sent_energy = 0;
            double correlation = 0;
            double received_energy = 0;
            for (py::ssize_t i = start * num_users + user; i < end * num_users; i += num_users) {
                const std::complex<double> s = sent.data()[i];
                const std::complex<double> y = received.data()[i];
                const double sent_power = s.real() * s.real() + s.imag() * s.imag();
                const double received_power = y.real() * y.real() + y.imag() * y.imag();
                if (!std::isfinite(sent_power + received_power)) {
                    ++left_out;
                    continue;
                }
                sent_energy += sent_power;
                correlation += s.real() * y.real() + s.imag() * y.imag();
                received_energy += received_power;
            }
            totals(0, block, user) = sent_energy;
            totals(1, block, user) = correlation;
            totals(2, block, user) = received_energy;
        }
        start = end;
    }
    return py::make_tuple(sums, left_out);
}

} // namespace

void bind_channel(py::module_& module)
{
    module.def("propagate", received_from);
    module.def("gaussian", gaussian_rows);
    module.def("front_ends", front_ends);
    module.def("energy", [](const samples& values) {
        return active_kernels().energy(values.data(), values.size());
    });
    module.def("block_sums", block_sums);
}

} // namespace gr::onebit
