# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoding algorithms, and the interface for adding one."""
