// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <memory>

struct fftwf_plan_s;

namespace gr::onebit {

using fourier_plan = std::shared_ptr<fftwf_plan_s>;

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
    const fourier_plan d_plan;
};

//! The unscaled DFT of one sequence of real and imaginary parts in turn, for which FFTW has SIMD.
class contiguous_fourier
{
public:
    enum class direction { forward, inverse };

    //! Every run must have two separate arrays that are aligned like these, and keeps the first.
    contiguous_fourier(int length, float* from, float* to, direction way = direction::forward);

    void run(float* from, float* to) const;

private:
    const fourier_plan d_plan;
};

} // namespace gr::onebit
