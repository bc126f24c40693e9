// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Not GNU Radio's attribute macros: the solvers build without GNU Radio.
#define ONEBIT_API __attribute__((visibility("default")))
