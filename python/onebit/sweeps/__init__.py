# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and other figures against any setting, for several precoders on equal draws."""
