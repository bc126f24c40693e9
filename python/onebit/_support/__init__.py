# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks, addresses, files, helper processes, progress bars, text and random streams."""
