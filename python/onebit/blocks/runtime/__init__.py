# SPDX-License-Identifier: GPL-3.0-or-later
"""The base classes of our Python blocks: buffers, faults, lifetimes, tags and wiring."""
