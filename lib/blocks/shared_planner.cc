// SPDX-License-Identifier: GPL-3.0-or-later
// GNU Radio's FFT blocks import FFTW's wisdom under a mutex of their own, and outside FFTW's lock.
// So wherever this library is loaded, the solvers plan under that mutex too.

#include "solvers/ofdm/planner_lock.h"
#include <gnuradio/fft/fft.h>

namespace gr::onebit {

namespace {

[[gnu::constructor]] void share_planner() { share_planner_mutex(gr::fft::planner::mutex()); }

} // namespace

} // namespace gr::onebit
