# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of the commands `station` and `terminal`."""
