// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/solver.h>

namespace gr::onebit {

//! One run of message passing and the search after it. message_passing-inl.h has the symbols.
struct amp_recipe {
    std::size_t iterations = 0;    //!< T
    float damping = 1;             //!< beta: the weight of a new value against the old.
    float target = 1;              //!< tau: the distance aimed at, over the reference distance.
    float first_reinforcement = 0; //!< r_0: the share of its last field that an entry keeps.
    float last_reinforcement = 0;  //!< r_T
    float variance_scale = 1;      //!< nu: on the variance that users assume. Short runs want less.
    float annealing_gain = 0;    //!< gamma: more reinforcement while the variance falls too slowly.
    float last_variance = 0.03f; //!< v_T: where annealing takes the variance.
    float candidates = 1;        //!< The search's flips, as a multiple of their usual number.
    std::size_t patience = 0;    //!< Steps without a gain that end the search.
};

//! The recipes for one kind of signal. OFDM has only the normal one.
struct amp_recipes {
    amp_recipe low{};            //!< The first run at low effort.
    amp_recipe normal{};         //!< The first run otherwise.
    amp_recipe retry{};          //!< After a bad result; each further retry is slower.
    float slow_retry_target = 1; //!< For those further retries.
    amp_recipe restart{};        //!< Each of the randomised runs of the high efforts.
    std::size_t max_retries = 3;
};

//! The built-in recipes for this signal and these DACs.
ONEBIT_API amp_recipes fitted_amp_recipes(const link_format& format, const dac_format& dac);

//! amp with other recipes, for fitting them. Without any, it takes the built-in ones.
ONEBIT_API solver::sptr
make_amp(const amp_options& options, int num_threads, const std::optional<amp_recipes>& recipes);

} // namespace gr::onebit
