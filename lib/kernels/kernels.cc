// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file again for each instruction set. Each -inl.h file has Highway's
// toggling guard, which lets it in once for each.

#include "kernels.h"
#include "targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kernels.cc"
#include <hwy/foreach_target.h>

#include "fit/fit-inl.h"
#include "maps/subcarrier_channel-inl.h"
#include "simd/filters-inl.h"
#include "simd/noise-inl.h"
#include "simd/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

// In nl1p/, amp/ and wideband/, whose sources compile side by side with this file.
std::unique_ptr<worker> make_nl1p(const link_format&, const nl1p_options&, bool stable);
std::unique_ptr<worker> make_amp(const link_format&, const amp_options&, const amp_recipes&);
std::unique_ptr<worker> make_polish(const link_format&, float good_margin);
std::unique_ptr<worker> make_grid_fit(const link_format&, const fit_options&);
std::unique_ptr<worker> make_stream_fit(const link_format&, const fit_options&, size_t num_threads);

void receive_by_subcarrier(const link_format& format,
                           const segment& vectors,
                           float gain,
                           sample* values)
{
    const size_t length = format.subcarriers;
    const size_t users = format.num_users;
    const size_t antennas = format.num_antennas;
    subcarrier_channel channel(format);
    channel.assign(vectors.channel, users, gain);
    floats x(length * 2 * padded(antennas));
    floats z(length * 2 * padded(users));
    for (size_t start = 0; start < vectors.num_vectors; start += length) {
        for (size_t t = 0; t < length; ++t)
            split(
                vectors.antennas + (start + t) * antennas, antennas, &x[t * 2 * padded(antennas)]);
        channel.forward(x.data(), z.data());
        for (size_t f = 0; f < length; ++f)
            join(&z[f * 2 * padded(users)], users, values + (start + f) * users);
    }
}

const kernels* table()
{
    static constexpr kernels functions{
        energy,
        scale,
        scale_finite,
        count_non_finite,
        sum_powers,
        pack_signs,
        gaussian,
        turn,
        add_crossings,
        multiply,
        receive_by_subcarrier,
        interpolate,
        resample,
        make_nl1p,
        make_amp,
        make_fit,
        make_grid_fit,
        make_stream_fit,
        make_polish,
    };
    return &functions;
}

} // namespace gr::onebit::HWY_NAMESPACE

HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::onebit {

HWY_EXPORT(table);

// A private ChosenTarget: Highway's global one belongs to every library in the process.
const kernels& kernels_for(std::int64_t target)
{
    hwy::ChosenTarget choice;
    choice.Update(target);
    return *HWY_DISPATCH_TABLE(table)[choice.GetIndex()]();
}

std::int64_t compiled_targets() { return HWY_TARGETS; }

} // namespace gr::onebit
#endif
