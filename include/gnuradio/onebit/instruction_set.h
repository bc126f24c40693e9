// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/api.h>
#include <string>
#include <vector>

namespace gr::onebit {

//! The instruction sets that this processor can run, best first; "portable" is last.
ONEBIT_API std::vector<std::string> instruction_sets();

/*!
 * \brief The instruction set in use.
 *
 * At first it is the one in the environment variable ONEBIT_INSTRUCTION_SET, or else the
 * best.
 */
ONEBIT_API std::string instruction_set();

/*!
 * \brief Chooses the instruction set of solvers made from now on.
 * \throws std::invalid_argument unless instruction_sets() lists \p name.
 */
ONEBIT_API void set_instruction_set(const std::string& name);

} // namespace gr::onebit
