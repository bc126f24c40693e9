// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Highway compiles every instruction set that it can, the portable one included, but for these.
// The kernels need a vector length known at compile time, which rules out SVE and RISC-V's RVV.
// SSSE3 and the later variants of AVX-512 add nothing for floats; they are masks because older
// Highways lack the names.
#define HWY_COMPILE_ALL_ATTAINABLE
#if defined(__x86_64__)
#define HWY_DISABLED_TARGETS ((HWY_AVX3 - 1) | HWY_SSSE3)
#elif defined(__aarch64__)
#define HWY_DISABLED_TARGETS (HWY_NEON - 1)
#elif defined(__riscv)
#define HWY_DISABLED_TARGETS HWY_RVV
#endif
