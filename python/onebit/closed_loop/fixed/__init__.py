# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames in a named modulation: uncoded, and for every user."""
