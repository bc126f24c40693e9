// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file again for each instruction set. Each -inl.h file has Highway's
// toggling guard, which lets it in once for each.

#include "kernels.h"
#include "targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kernels.cc"
#include <hwy/foreach_target.h>

#include "fit/fit-inl.h"
#include "simd/filters-inl.h"
#include "simd/noise-inl.h"
#include "simd/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

// In nl1p/nl1p.cc and amp/amp.cc, which compile side by side with this file.
std::unique_ptr<worker> make_nl1p(const link_format&, const nl1p_options&, bool stable);
std::unique_ptr<worker> make_amp(const link_format&, const amp_options&, const amp_recipes&);
std::unique_ptr<worker> make_polish(const link_format&, float good_margin);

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
