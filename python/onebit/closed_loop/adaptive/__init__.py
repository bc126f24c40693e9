# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive link, version 2 of the frame: a code, a rate for each user, and a scheduler."""
