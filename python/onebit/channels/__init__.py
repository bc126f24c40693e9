# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel models and channel files."""
