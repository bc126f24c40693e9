# SPDX-License-Identifier: GPL-3.0-or-later
"""What our Python blocks need and GNU Radio's runtime does not give them."""
