# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the symbol-rate link, from the label source to the counter and the monitor."""
