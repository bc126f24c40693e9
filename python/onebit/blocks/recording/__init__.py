# SPDX-License-Identifier: GPL-3.0-or-later
"""Antenna streams and their tags as SigMF recordings; docs/onebit.sigmf-ext.md has the format."""
