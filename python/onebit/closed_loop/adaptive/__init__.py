# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive link: a code, a rate for each user, and a scheduler."""
