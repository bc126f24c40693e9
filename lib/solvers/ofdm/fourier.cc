// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"
#include "planner_lock.h"
#include <fftw3.h>
#include <atomic>
#include <stdexcept>

namespace gr::onebit {

namespace {

std::mutex own_planner_mutex;
std::atomic<std::mutex*> planner_mutex{ &own_planner_mutex };

void destroy(fftwf_plan made)
{
    std::lock_guard lock(*planner_mutex.load());
    fftwf_destroy_plan(made);
}

//! make(flags) asks FFTW.
template <typename Make>
fourier_plan plan(const Make& make)
{
    std::unique_lock lock(*planner_mutex.load());
    // The planner is shared with our other threads and with GNU Radio's FFT blocks. Those start
    // it with threads, and would discard their saved plans if we had started it without.
    static std::once_flag once;
    std::call_once(once, [] {
        fftwf_init_threads();
        fftwf_make_planner_thread_safe();
    });

    // Timing may not choose the plan, or results would vary from run to run. The second flag keeps
    // FFTW from reusing the plans that those blocks have timed.
    fftwf_plan made = make(FFTW_ESTIMATE | FFTW_CONSERVE_MEMORY);
    lock.unlock();
    if (!made)
        throw std::runtime_error("FFTW cannot plan this transform");
    return { made, destroy };
}

fftwf_complex* pairs(float* parts) { return reinterpret_cast<fftwf_complex*>(parts); }

} // namespace

void share_planner_mutex(std::mutex& mutex) { planner_mutex = &mutex; }

fourier::fourier(int length, int step, int count, int spacing, float* real, float* imaginary)
    : d_plan(plan([=](unsigned flags) {
          const fftwf_iodim transform{ length, step, step };
          const fftwf_iodim sequences{ count, spacing, spacing };
          // The arrays' alignment may not choose it either.
          return fftwf_plan_guru_split_dft(1,
                                           &transform,
                                           1,
                                           &sequences,
                                           real,
                                           imaginary,
                                           real,
                                           imaginary,
                                           flags | FFTW_UNALIGNED);
      }))
{
}

void fourier::run() const { fftwf_execute(d_plan.get()); }

contiguous_fourier::contiguous_fourier(int length, float* from, float* to, direction way)
    : d_plan(plan([=](unsigned flags) {
          const int sign = way == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD;
          return fftwf_plan_dft_1d(length, pairs(from), pairs(to), sign, flags);
      }))
{
}

void contiguous_fourier::run(float* from, float* to) const
{
    fftwf_execute_dft(d_plan.get(), pairs(from), pairs(to));
}

} // namespace gr::onebit
