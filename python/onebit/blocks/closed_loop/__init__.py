# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the closed loop: base station, terminal, and simulated or real radios."""
