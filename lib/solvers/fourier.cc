// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"
#include <fftw3.h>
#include <mutex>
#include <stdexcept>

namespace gr::onebit {

fourier::fourier(int length, int step, int count, int spacing, float* real, float* imaginary)
    : d_plan(nullptr, fftwf_destroy_plan)
{
    // The planner is shared with our other threads and with GNU Radio's FFT blocks. Those start
    // it with threads, and would discard their saved plans if we had started it without.
    static std::once_flag once;
    std::call_once(once, [] {
        fftwf_init_threads();
        fftwf_make_planner_thread_safe();
    });

    const fftwf_iodim transform{ length, step, step }, sequences{ count, spacing, spacing };
    // Neither timing nor alignment may choose the plan, or results would vary from run to run.
    d_plan.reset(fftwf_plan_guru_split_dft(1,
                                           &transform,
                                           1,
                                           &sequences,
                                           real,
                                           imaginary,
                                           real,
                                           imaginary,
                                           FFTW_ESTIMATE | FFTW_UNALIGNED));
    if (!d_plan)
        throw std::runtime_error("FFTW cannot plan this transform");
}

void fourier::run() const { fftwf_execute(d_plan.get()); }

} // namespace gr::onebit
