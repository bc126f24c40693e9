# SPDX-License-Identifier: GPL-3.0-or-later
"""Readers of the channel files that researchers have."""
