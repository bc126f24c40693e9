# SPDX-License-Identifier: GPL-3.0-or-later
"""The open loop on arrays: plain frames, and channel estimates from uplink pilots."""
