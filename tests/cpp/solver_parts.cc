// SPDX-License-Identifier: GPL-3.0-or-later
// Checks the parts of the solver loop, which no public interface shows, on every instruction
// set of this machine: each linear map against its adjoint, each proximal step against a search,
// and the products in bytes against plain sums.

#include "checks.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver_parts.cc"
#include <hwy/foreach_target.h>

#include "kernels/maps/byte_matrix-inl.h"
#include "kernels/nl1p/apgda-inl.h"
#include <hwy/targets.h>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

floats random_floats(size_t count)
{
    floats values;
    for (const sample value : random_samples(count))
        values.push_back(value.real());
    return values;
}

bool equal_products(const floats& a, const floats& b, const floats& c, const floats& d)
{
    const float left = dot(a.data(), b.data(), a.size());
    const float right = dot(c.data(), d.data(), c.size());
    const float size = std::sqrt(dot(b.data(), b.data(), b.size()));
    return size > 0 && std::abs(left - right) < 1e-4f * size + 1e-6f;
}

//! y . (A x) = (A^T y) . x
template <typename Rows>
void check_adjoint(const link_format& format, size_t length)
{
    const auto channel = random_samples(format.channel_size());
    auto symbols = random_symbols(format, length);
    if (format.qam)
        for (sample& symbol : symbols)
            symbol = qam_levels(format.order).nearest(symbol);
    if (length > 1)
        symbols.back() = 0;
    linear_map<Rows> map(format);
    map.set_channel(channel.data(), format.num_users);
    map.set_symbols(symbols.data(), length);

    const floats x = random_floats(length * map.vector_size());
    const floats dual = random_floats(map.rows.padding().size());
    floats values(dual.size());
    floats gradient(x.size());
    map.set_dual(dual.data());
    for (size_t t = 0; t < length; ++t) {
        map.send(t, &x[t * map.vector_size()]);
        map.gradient(t, &gradient[t * map.vector_size()]);
    }
    map.evaluate(values.data());
    CHECK(equal_products(dual, values, gradient, x));

    if constexpr (std::is_same_v<Rows, qam_rows>) {
        // The same for the constellation's units, by a step too small to meet their limits.
        const floats units = map.rows.units();
        const float step = 1e-3f / map.rows.own_step_share();
        std::fill(values.begin(), values.end(), 0);
        map.rows.add_own_terms(values.data());
        map.rows.descend_own(dual.data(), step);
        double backward = 0;
        for (size_t i = 0; i < units.size(); ++i)
            backward += units[i] * (units[i] - map.rows.units()[i]) / 1e-3;
        CHECK(std::abs(backward - dot(dual.data(), values.data(), dual.size())) < 0.01);
    }
}

//! A working set's two products are those of the whole matrix.
void check_real_columns(size_t num_rows, size_t num_antennas)
{
    const auto channel = random_samples(num_rows * num_antennas);
    channel_matrix whole;
    real_columns columns;
    whole.assign(channel.data(), num_rows, num_antennas);
    columns.assign(channel.data(), num_rows, num_antennas);

    const floats changes = random_floats(lanes);
    floats weights(2 * padded(num_rows));
    split(random_samples(num_rows).data(), num_rows, weights.data());
    floats gradient(2 * padded(num_antennas));
    floats x(gradient.size());
    floats found(lanes);
    whole.adjoint(weights.data(), gradient.data());
    size_t entries[lanes];
    std::int32_t places[lanes + 1];
    for (size_t j = 0; j < lanes; ++j) {
        entries[j] = random_bits() % num_antennas + random_bits() % 2 * padded(num_antennas);
        places[j] = columns.place(entries[j]);
        x[entries[j]] += changes[j];
    }
    store(columns.correlate(places, weights.data()), found.data());
    for (size_t j = 0; j < lanes; ++j)
        CHECK(std::abs(found[j] - gradient[entries[j]]) < 1e-4f);

    floats expected(weights.size());
    floats received(weights.size());
    floats amounts = changes;
    whole.forward(x.data(), expected.data());
    places[lanes] = columns.place_of_zeros();
    amounts.push_back(0);
    index_list all;
    all.reserve(lanes + 1);
    all.select_all(lanes + 1);
    all.count = lanes;
    columns.add_in_pairs(all, places, amounts.data(), received.data());
    for (size_t i = 0; i < expected.size(); ++i)
        CHECK(std::abs(received[i] - expected[i]) < 1e-4f);
}

//! No point of a grid over the feasible set may beat the step's result.
template <typename Shape>
void check_step(int phases)
{
    const double apothem = M_SQRT2 * std::cos(M_PI / phases);
    const auto reach = [&](std::complex<double> x) {
        return std::abs(x) * std::cos(std::remainder(std::arg(x), 2 * M_PI / phases));
    };
    std::vector<std::complex<double>> grid;
    for (int turn = 0; turn < 512; ++turn) {
        const auto direction = std::polar(1.0, 2 * M_PI * turn / 512);
        for (int ring = 0; ring <= 40; ++ring)
            grid.push_back(direction * (ring / 40.0 * apothem / reach(direction)));
    }

    auto targets = random_samples(25);
    targets.insert(targets.end(), { 0, 1.2f, { 0, -3 }, { 1, 1 } });
    for (const float push : { 0.0f, 0.05f, 0.6f, 1.3f, 5.0f }) {
        for (const sample target : targets) {
            const auto cost = [&](std::complex<double> x) {
                const double size =
                    phases == 4 ? std::abs(x.real()) + std::abs(x.imag()) : std::sqrt(std::norm(x));
                return std::norm(x - std::complex<double>(target)) / 2 - push * size;
            };
            const auto next = Shape(dac_format::with_phases(phases))
                                  .step(splat(target.real()), splat(target.imag()), splat(push));
            const std::complex<double> found(hn::GetLane(next.re), hn::GetLane(next.im));
            CHECK(reach(found) < apothem + 1e-6);
            CHECK(std::all_of(grid.begin(), grid.end(), [&, best = cost(found) - 1e-5](auto x) {
                return cost(x) >= best;
            }));
        }
    }
}

//! With \p extreme, every value is at a limit, where narrow sums would overflow.
void check_byte_product(size_t num_outputs, size_t num_inputs, bool extreme)
{
    const auto draw = [extreme](size_t count, int limit) {
        floats values(count);
        for (float& value : values)
            value = extreme ? (random_bits() % 8 ? limit : -limit)
                            : int(random_bits() % (2 * limit + 1)) - limit;
        return values;
    };
    const size_t stride = padded(num_outputs);
    const size_t input_stride = padded(num_inputs);
    const floats x = draw(2 * input_stride, byte_matrix::max_level);
    floats entries = draw(2 * stride * num_inputs, byte_matrix::max_gain);
    // The imaginary part gets what the real one leaves, and the 1 that rounding can add.
    for (size_t at = 0; at < entries.size(); ++at) {
        if (at / stride % 2 == 0) {
            entries[at] = extreme && at % 2 ? 64 : entries[at];
            const float rest = std::min(byte_matrix::max_gain + 1 - std::abs(entries[at]), 127.0f);
            entries[at + stride] = std::clamp(entries[at + stride], -rest, rest);
        }
    }
    floats expected(2 * stride);
    for (size_t i = 0; i < stride; ++i) {
        sample total;
        for (size_t n = 0; n < num_inputs; ++n)
            total += sample(entries[2 * stride * n + i], entries[2 * stride * n + stride + i]) *
                     sample(x[n], x[input_stride + n]);
        expected[i] = total.real();
        expected[stride + i] = total.imag();
    }
    for (const bool vnni : { false, has_vnni() }) {
        byte_matrix matrix;
        matrix.use_vnni = vnni;
        matrix.assign(num_outputs, num_inputs, [&](size_t first, size_t n) HWY_ATTR {
            return complex_vec{ load(&entries[2 * stride * n + first]),
                                load(&entries[2 * stride * n + stride + first]) };
        });
        floats product(2 * stride);
        matrix.multiply([&](size_t i) HWY_ATTR { return load(&x[i]); },
                        [&](size_t i, vec re, vec im) HWY_ATTR {
                            store(re, &product[i]);
                            store(im, &product[stride + i]);
                        });
        CHECK(product == expected);
    }
}

void check_parts()
{
    for (const size_t outputs : { 1, 16, 45 })
        for (const size_t inputs : { 1, 7, 130 })
            for (const bool extreme : { false, true })
                check_byte_product(outputs, inputs, extreme);
    for (const int users : { 1, 5, 16, 21 }) {
        for (const int order : { 2, 8 }) {
            check_adjoint<psk_rows>({ users, 37, order }, 1);
            check_adjoint<ofdm_rows<psk_subcarriers>>({ users, 9, order, false, 12, 5 }, 12);
            check_adjoint<ofdm_rows<psk_subcarriers>>({ users, 20, order, false, 8, 1 }, 8);
        }
        check_adjoint<ofdm_rows<qam_rows>>({ users, 9, 16, true, 12, 5 }, 12);
        check_adjoint<ofdm_rows<qam_rows>>({ users, 9, 16, true, 75, 60 }, 75);
        check_adjoint<ofdm_rows<psk_subcarriers>>({ users, 18, 8, false, 64, 64 }, 64);
        check_real_columns(users, 37);
        check_adjoint<qam_rows>({ users, 37, 16, true }, 3);
        check_adjoint<qam_rows>({ users, 70, 64, true }, 1);
    }
    check_adjoint<psk_rows>({ 130, 600, 8 }, 1);
    check_real_columns(130, 70);
    check_step<box>(4);
    for (const int phases : { 8, 16, 64 })
        check_step<polygon>(phases);
}

} // namespace gr::onebit::HWY_NAMESPACE

HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::onebit {

HWY_EXPORT(check_parts);

void check_parts_on_every_target()
{
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        HWY_DYNAMIC_DISPATCH(check_parts)();
        std::printf("checked %s\n", hwy::TargetName(target));
    }
}

} // namespace gr::onebit

int main()
{
    gr::onebit::check_parts_on_every_target();
    return gr::onebit::summary();
}
#endif
