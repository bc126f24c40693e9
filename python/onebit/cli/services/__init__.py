# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands `station` and `terminal`, which run until they are stopped."""
