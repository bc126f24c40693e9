// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/wideband/wideband.cc"
#include <hwy/foreach_target.h>

#include "kernels/wideband/grid_fit-inl.h"
#include "kernels/wideband/stream_fit-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

std::unique_ptr<worker> make_grid_fit(const link_format& format, const fit_options& options)
{
    return std::make_unique<grid_fit>(format, options);
}

std::unique_ptr<worker>
make_stream_fit(const link_format& format, const fit_options& options, size_t num_threads)
{
    return std::make_unique<stream_fit>(format, options, num_threads);
}

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
