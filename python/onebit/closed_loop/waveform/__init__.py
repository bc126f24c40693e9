# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that carry each user's own stream of samples."""
