# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed measurements. Each is a ratio of times taken in turn within one run."""
