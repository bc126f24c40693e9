# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates against SNR, users, antennas or CSI error, for several precoders on equal draws."""
