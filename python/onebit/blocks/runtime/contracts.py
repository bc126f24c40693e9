# SPDX-License-Identifier: GPL-3.0-or-later
"""Declares what windows, commands and other blocks may ask of a block.

These are plain base classes, because pybind11's metaclass does not mix with that of a Protocol.
"""

from collections.abc import Callable

from .wiring import Wiring


class ReportsFaults:
    """A block that ends its flowgraph on a fault, and keeps the cause."""

    name: Callable[[], str]

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        raise NotImplementedError

    def _recent_warning(self) -> str:
        """Returns what the block has logged in the last seconds, for a service's status."""
        return ""


class ReportsStatus:
    """A block that a `status_panel` shows."""

    def status(self) -> str:
        raise NotImplementedError


class Wired:
    """A block whose settings the others in its flowgraph can find."""

    _wiring: Wiring


class ReportsMargins(Wired):
    """A precoder, as a `link_monitor` reads it."""

    def algorithm(self) -> str:
        raise NotImplementedError

    def vectors(self) -> int:
        raise NotImplementedError

    def mean_margin(self) -> float:
        raise NotImplementedError

    def has_true_channel(self) -> bool:
        raise NotImplementedError
