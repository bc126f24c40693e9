# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks, files, progress bars, tables and random streams."""
