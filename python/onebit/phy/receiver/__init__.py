# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to bits: synchronisation, gain, QAM's scale and soft bits."""
