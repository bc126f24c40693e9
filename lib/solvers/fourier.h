// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <memory>

struct fftwf_plan_s;

namespace gr::onebit {

//! In-place, unscaled DFTs of several sequences that lie side by side, by FFTW.
class fourier
{
public:
    /*!
     * Element n of sequence k is at [n * step + k * spacing] of \p real and \p imaginary. Swap
     * those two for the inverse transform. The arrays must outlive this object.
     */
    fourier(int length, int step, int count, int spacing, float* real, float* imaginary);

    void run() const;

private:
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::onebit
