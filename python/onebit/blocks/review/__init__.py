# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares a flowgraph's blocks with each other: in Companion, and again when it starts."""
