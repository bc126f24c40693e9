# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of merit: margins, error rates, distortion and losses."""
