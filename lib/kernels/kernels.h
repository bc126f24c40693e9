// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/amp/recipe.h"
#include "solvers/batch/worker.h"

namespace gr::onebit {

//! A filter for each of several evenly spaced times within a step, row by row.
template <typename Tap>
struct filter_bank {
    const Tap* taps;
    std::size_t phases;
    std::size_t length;
};

//! Vectors that start \p stride values apart, and so may overlap.
struct strided_vectors {
    const sample* first;
    std::size_t stride;
    std::size_t count;
};

//! For each received value, a line through zero whose two rays are decision boundaries.
struct boundary_lines {
    explicit boundary_lines(std::size_t count)
        : across(count), along(count), near_costs(count), far_costs(count)
    {
    }

    std::vector<float> across;     //!< The value's distance from the line.
    std::vector<float> along;      //!< Its place on the line.
    std::vector<float> near_costs; //!< What the phase's passing the near ray adds.
    std::vector<float> far_costs;  //!< Likewise for the far one.
};

//! Everything that is compiled once for each instruction set.
struct kernels {
    double (*energy)(const sample* values, std::size_t count);
    void (*scale)(const sample* values, std::size_t count, double factor, sample* scaled);
    //! Like scale(), but clips each part to \p limit, and turns NaN and infinity into 0.
    void (*scale_finite)(
        const sample* values, std::size_t count, double factor, float limit, sample* scaled);
    std::size_t (*count_non_finite)(const sample* values, std::size_t count);
    //! Writes each user's energy in \p count vectors, and how many of its values are not zero.
    //! NaN and infinity count as zero. Both outputs need room for max_users.
    void (*sum_powers)(const sample* vectors,
                       std::size_t num_users,
                       std::size_t count,
                       double* energies,
                       double* counts);
    //! Writes \p count vectors as packed_length() says. Zero and NaN count as negative.
    void (*pack_signs)(const sample* vectors,
                       std::size_t num_antennas,
                       std::size_t count,
                       std::uint8_t* signs);
    //! Writes \p length values of CN(0, 1) for each of \p count seeds.
    void (*gaussian)(const std::uint64_t* seeds,
                     std::size_t count,
                     std::size_t length,
                     sample* values);
    void (*turn)(const float* phases, std::size_t count, sample* values);
    void (*add_crossings)(const boundary_lines&,
                          const std::vector<double>& deviations,
                          double* costs);
    void (*multiply)(const sample* matrix,
                     std::size_t num_rows,
                     std::size_t num_columns,
                     const strided_vectors&,
                     sample* products);
    //! Writes the unitary FFT of what the users receive from whole OFDM symbols, times \p gain.
    void (*receive_by_subcarrier)(const link_format&, const segment&, float gain, sample* values);
    //! Interpolates count + length - 1 vectors of \p width values to count * phases of them.
    void (*interpolate)(const filter_bank<float>&,
                        const sample* vectors,
                        std::size_t width,
                        std::size_t count,
                        sample* shaped);
    //! Value n filters the samples from first + n step on; that time's fraction picks the filter.
    void (*resample)(const filter_bank<sample>&,
                     const sample* samples,
                     double first,
                     double step,
                     std::size_t count,
                     sample* values);
    std::unique_ptr<worker> (*make_nl1p)(const link_format&, const nl1p_options&, bool stable);
    std::unique_ptr<worker> (*make_amp)(const link_format&, const amp_options&, const amp_recipes&);
    std::unique_ptr<worker> (*make_fit)(const link_format&, const fit_options&);
    std::unique_ptr<worker> (*make_grid_fit)(const link_format&, const fit_options&);
    std::unique_ptr<worker> (*make_stream_fit)(const link_format&,
                                               const fit_options&,
                                               std::size_t num_threads);
    std::unique_ptr<worker> (*make_polish)(const link_format&, float good_margin);
};

ONEBIT_API const kernels& active_kernels();

//! Returns the kernels of \p target, which is one bit of compiled_targets().
const kernels& kernels_for(std::int64_t target);

//! Highway's bit mask of the instruction sets in this build.
std::int64_t compiled_targets();

} // namespace gr::onebit
