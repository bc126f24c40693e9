# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to the antennas: scrambling, the DAC and its errors, pulses and packed signs."""
