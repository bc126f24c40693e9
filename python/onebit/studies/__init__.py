# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's plots and claims, and the benchmark."""
