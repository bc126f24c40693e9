# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that connect a testbed's two ends to each other and to their hosts' networks."""
