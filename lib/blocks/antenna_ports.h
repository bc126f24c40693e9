// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "segmenter.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/onebit/onebit_precoder.h>

namespace gr::onebit {

//! A precoder's output in the form of its ports, with a stage for what cannot go straight there.
class antenna_ports
{
public:
    antenna_ports(int num_antennas, bool vector_output, std::optional<bit_order> packing);

    io_signature::sptr signature() const;

    //! \throws std::invalid_argument if the ports cannot carry the values of \p dac.
    void require_suits(const dac_format& dac) const;

    //! Returns the port as a solver's output, or nothing if that solver's has another form.
    std::optional<output_window> direct(gr_vector_void_star& ports, bool solver_packs) const;

    //! Completes \p count items that a solver has written to direct().
    void finish(gr_vector_void_star& ports, std::size_t count) const;

    //! Returns room on the stage for \p count items, of which set_staged() says how many came.
    output_window stage(std::size_t count);
    void set_staged(std::size_t count);
    bool has_staged() const { return d_num_released < d_num_staged; }

    //! Moves at most \p room staged items to the ports, and returns how many.
    std::size_t release(gr_vector_void_star& ports, std::size_t room);

private:
    std::size_t d_num_antennas;
    bool d_vector_output;
    std::optional<bit_order> d_packing;
    std::vector<sample> d_staged;
    std::size_t d_num_staged = 0;
    std::size_t d_num_released = 0;
};

} // namespace gr::onebit
