// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// All that the -inl.h files need. It must come before Highway switches instruction sets.

#include "kernels.h"
#include "solvers/alphabet.h"
#include "solvers/fourier.h"
#include "solvers/qam_levels.h"
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <new>
#include <optional>
#include <type_traits>
#include <vector>
