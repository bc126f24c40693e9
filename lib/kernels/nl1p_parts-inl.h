// SPDX-License-Identifier: GPL-3.0-or-later
// The parts that the solver loop is put together from, in dependency order.

// clang-format off
#include "simd-inl.h"
#include "samples-inl.h"
#include "line_matrix-inl.h"
#include "channel_matrix-inl.h"
#include "psk_rows-inl.h"
#include "qam_rows-inl.h"
#include "ofdm_rows-inl.h"
#include "proximal_steps-inl.h"
#include "linear_map-inl.h"
#include "simplex-inl.h"
#include "spectral_norm-inl.h"
// clang-format on
