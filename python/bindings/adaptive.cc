// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptive/scheduler.h"
#include "bindings.h"
#include "solvers/require.h"
#include <cstring>

namespace gr::onebit {

namespace {

using namespace adaptive;

/*!
 * Runs a convolutional code of rate 1/2 over the bytes, and gathers its output into labels.
 * \p places has each bit's place in that output, (labels, bits), the most significant first.
 *
 * It gives the bits of GNU Radio's cc_encoder in a small part of the time.
 */
py::array_t<std::uint8_t> encode_labels(const std::string& content,
                                        std::pair<std::uint8_t, std::uint8_t> polynomials,
                                        const array_of<std::uint32_t>& places)
{
    using parities = std::array<std::uint8_t, 2>;
    std::array<parities, 256> of_state;
    for (unsigned state = 0; state < of_state.size(); ++state)
        of_state[state] = { std::uint8_t(__builtin_parity(state & polynomials.first)),
                            std::uint8_t(__builtin_parity(state & polynomials.second)) };
    std::vector<std::uint8_t> coded(16 * content.size());
    std::uint8_t* next = coded.data();
    unsigned recent = 0;
    for (const std::uint8_t octet : content) {
        recent = recent << 8 | octet;
        for (int shift = 7; shift >= 0; --shift, next += 2)
            std::memcpy(next, &of_state[recent >> shift & 0xFF], 2);
    }

    const py::ssize_t count = places.shape(0);
    const py::ssize_t bits = places.shape(1);
    const std::uint32_t* place = places.data();
    py::array_t<std::uint8_t> labels(count);
    next = labels.mutable_data();
    for (py::ssize_t n = 0; n < count; ++n) {
        unsigned label = 0;
        for (py::ssize_t bit = 0; bit < bits; ++bit)
            label = 2 * label + coded.at(*place++);
        next[n] = label;
    }
    return labels;
}

/*!
 * The reverse of encode_labels(), up to the decoder: looks the symbols' soft bits up in a \p table
 * of square cells, (side, side, bits), descrambles and weighs them, and puts them in their places.
 * Returns \p length bytes, in which 128 is an erasure.
 */
py::array_t<std::uint8_t> soft_bytes(const samples& symbols,
                                     const array_of<float>& table,
                                     float reach,
                                     const array_of<std::uint8_t>& scrambling,
                                     const std::optional<array_of<float>>& trust,
                                     const array_of<std::uint32_t>& places,
                                     py::ssize_t length)
{
    constexpr std::uint8_t erasure = 128;
    const py::ssize_t count = places.shape(0);
    const py::ssize_t bits = places.shape(1);
    const py::ssize_t side = table.shape(0);
    require_shape(table, { side, side, bits });
    require_shape(symbols, { count });
    require_shape(scrambling, { count });
    if (trust)
        require_shape(*trust, { count });
    const float cells_per_unit = side / (2 * reach);
    const auto cell_of = [=](float part) {
        // In this order, NaN goes to cell 0.
        return py::ssize_t(std::min(std::max(0.0f, (part + reach) * cells_per_unit), side - 1.0f));
    };

    std::vector<std::uint8_t> soft(length, erasure);
    const std::uint32_t* place = places.data();
    const float* cells = table.data();
    for (py::ssize_t n = 0; n < count; ++n) {
        const sample symbol = symbols.data()[n];
        const float* ratios =
            cells + (cell_of(symbol.real()) * side + cell_of(symbol.imag())) * bits;
        const float weight = trust ? trust->data()[n] : 1;
        const float weights[] = { weight, -weight };
        const unsigned inverted = scrambling.data()[n];
        for (py::ssize_t bit = 0; bit < bits; ++bit)
            soft.at(*place++) =
                int(ratios[bit] * weights[inverted >> (bits - 1 - bit) & 1] + erasure);
    }
    return py::array_t<std::uint8_t>(length, soft.data());
}

scheduler make_scheduler(std::size_t num_antennas,
                         const std::vector<std::array<double, 2>>& scheme_fields,
                         const std::vector<std::array<std::size_t, 3>>& mode_fields)
{
    std::vector<scheme> schemes;
    for (const auto [needed_sinr, bytes] : scheme_fields)
        schemes.push_back({ needed_sinr, bytes });
    std::vector<scheme_range> modes;
    for (const auto [slowest, required, fastest] : mode_fields)
        modes.push_back({ slowest, required, fastest });
    return { num_antennas, schemes, modes };
}

py::tuple schedule(const scheduler& planner,
                   const std::vector<std::array<double, 4>>& demands,
                   const array_of<std::complex<double>>& gram,
                   const array_of<double>& yields)
{
    std::vector<demand> users;
    for (const auto [noise, margin, weight, backlog] : demands)
        users.push_back({ noise, margin, weight, backlog });
    const std::size_t count = users.size();
    const std::size_t needed = std::min(count, planner.num_antennas()) * planner.num_modes();
    require(std::size_t(gram.size()) == count * count && std::size_t(yields.size()) >= 2 * needed,
            "the arrays' sizes",
            "others",
            "those of the users and the modes");
    std::vector<yield> known;
    for (const double* pair = yields.data(); known.size() < needed; pair += 2)
        known.push_back({ pair[0], pair[1] });
    const plan best = planner.schedule(users, gram.data(), known.data());
    return py::make_tuple(best.users,
                          best.schemes,
                          py::array_t<double>(best.powers.size(), best.powers.data()),
                          py::array_t<double>(best.costs.size(), best.costs.data()),
                          best.mode,
                          best.surplus,
                          best.within_reach);
}

} // namespace

void bind_adaptive(py::module_& module)
{
    module.def("encode_labels", encode_labels);
    module.def("soft_bytes", soft_bytes);
    py::class_<scheduler>(module, "Scheduler")
        .def(py::init(&make_scheduler))
        .def("schedule", schedule);
}

} // namespace gr::onebit
