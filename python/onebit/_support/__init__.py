# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks, addresses, files, progress bars, tables and random streams."""
