# SPDX-License-Identifier: GPL-3.0-or-later
"""The live demo, in Qt."""
