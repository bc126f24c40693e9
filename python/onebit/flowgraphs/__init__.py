# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole flowgraphs, as top blocks."""
