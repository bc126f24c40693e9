// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Which instruction sets Highway compiles: AVX-512, AVX2, SSE4 or NEON, and the portable one.
// The kernels need a vector length known at compile time, which rules out SVE. The later
// variants of AVX-512 add nothing for floats. Older Highways lack some of the names.
#define HWY_COMPILE_ALL_ATTAINABLE
#if defined(__x86_64__)
#define HWY_DISABLED_TARGETS ((HWY_AVX3 - 1) | HWY_SSSE3 | (HWY_SSSE3 << 1))
#elif defined(__aarch64__)
#define HWY_DISABLED_TARGETS (HWY_NEON - 1)
#endif
