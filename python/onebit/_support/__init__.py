# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks, files, progress bars and random streams."""
