// SPDX-License-Identifier: GPL-3.0-or-later
// Highway includes this file again for each instruction set. The -inl.h files are its
// parts, in dependency order, so they have neither guards nor includes of their own.

#include "prelude.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();

#include "nl1p_parts-inl.h"
#include "noise-inl.h"
#include "apgda-inl.h"
#include "equalized_problem-inl.h"
#include "flip_search-inl.h"
#include "channel_survey-inl.h"
#include "message_passing-inl.h"
#include "amp-inl.h"
// clang-format on

namespace gr::onebit::HWY_NAMESPACE {

std::unique_ptr<worker> make_amp(const link_format& format, const amp_options& options)
{
    return std::make_unique<amp>(format, options);
}

std::unique_ptr<worker> make_polish(const link_format& format)
{
    return std::make_unique<polish>(format);
}

const kernels* table()
{
    static constexpr kernels functions{ energy,   scale,     gaussian, count_crossings,
                                        multiply, make_nl1p, make_amp, make_polish };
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
