# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks, addresses, files, helper processes, progress bars, tables and random streams."""
