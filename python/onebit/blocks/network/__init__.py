# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two ends of a testbed exchange with each other and with their hosts' networks."""
