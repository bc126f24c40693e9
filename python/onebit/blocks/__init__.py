# SPDX-License-Identifier: GPL-3.0-or-later
"""The GNU Radio blocks: thin callers of the functions on arrays."""
