# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the open loop: plain frames, and channel estimates from uplink pilots."""
