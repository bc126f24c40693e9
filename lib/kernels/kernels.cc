// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file again for each instruction set. Each -inl.h file has Highway's
// toggling guard, which lets it in once for each.

#include "kernels.h"
#include "targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kernels.cc"
#include <hwy/foreach_target.h>

#include "amp/amp-inl.h"
#include "amp/ofdm_amp-inl.h"
#include "amp/polish-inl.h"
#include "fit/fit-inl.h"
#include "nl1p/apgda-inl.h"
#include "simd/filters-inl.h"
#include "simd/noise-inl.h"
#include "simd/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

template <typename Targets, typename Alphabet, typename... Arguments>
std::unique_ptr<worker> make_amp_of(const link_format& format, const Arguments&... arguments)
{
    if (format.subcarriers > 0)
        return std::make_unique<ofdm_amp<Targets, Alphabet>>(format, arguments...);
    return std::make_unique<amp<Targets, Alphabet>>(format, arguments...);
}

std::unique_ptr<worker>
make_amp(const link_format& format, const amp_options& options, const amp_recipes& recipes)
{
    if (options.phases == 4)
        return format.qam ? make_amp_of<qam_targets, one_bit>(format, options, recipes)
                          : make_amp_of<psk_targets, one_bit>(format, options, recipes);
    return format.qam ? make_amp_of<qam_targets, many_phases>(format, options, recipes)
                      : make_amp_of<psk_targets, many_phases>(format, options, recipes);
}

const kernels* table()
{
    static constexpr kernels functions{ energy,   scale,       gaussian,   count_crossings,
                                        multiply, interpolate, resample,   make_nl1p,
                                        make_amp, make_fit,    make_polish };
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
