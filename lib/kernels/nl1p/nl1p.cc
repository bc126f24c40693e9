// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/nl1p/nl1p.cc"
#include <hwy/foreach_target.h>

#include "kernels/nl1p/apgda-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

template <typename Rows>
std::unique_ptr<worker>
make_apgda(const link_format& format, const nl1p_options& options, bool stable)
{
    if (options.dac.is_one_bit())
        return std::make_unique<apgda<Rows, box>>(format, options, stable);
    return std::make_unique<apgda<Rows, polygon>>(format, options, stable);
}

std::unique_ptr<worker>
make_nl1p(const link_format& format, const nl1p_options& options, bool stable)
{
    if (format.subcarriers == 0)
        return format.qam ? make_apgda<qam_rows>(format, options, stable)
                          : make_apgda<psk_rows>(format, options, stable);
    return format.qam ? make_apgda<ofdm_rows<qam_rows>>(format, options, stable)
                      : make_apgda<ofdm_rows<psk_subcarriers>>(format, options, stable);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
