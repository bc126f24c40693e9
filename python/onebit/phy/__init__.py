# SPDX-License-Identifier: GPL-3.0-or-later
"""The physical layer, as functions on arrays."""
