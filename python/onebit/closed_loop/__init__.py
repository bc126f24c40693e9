# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop: a base station that learns its channels from its terminals' feedback."""
