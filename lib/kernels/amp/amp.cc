// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/amp/amp.cc"
#include <hwy/foreach_target.h>

#include "kernels/amp/amp-inl.h"
#include "kernels/amp/ofdm_amp-inl.h"
#include "kernels/amp/polish-inl.h"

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
    if (options.dac.is_one_bit())
        return format.qam ? make_amp_of<qam_targets, one_bit>(format, options, recipes)
                          : make_amp_of<psk_targets, one_bit>(format, options, recipes);
    return format.qam ? make_amp_of<qam_targets, many_phases>(format, options, recipes)
                      : make_amp_of<psk_targets, many_phases>(format, options, recipes);
}

std::unique_ptr<worker> make_polish(const link_format& format, float good_margin)
{
    if (format.qam)
        return std::make_unique<polish<qam_targets>>(format, good_margin);
    return std::make_unique<polish<psk_targets>>(format, good_margin);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
