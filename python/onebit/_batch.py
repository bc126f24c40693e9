# SPDX-License-Identifier: GPL-3.0-or-later
"""The shapes that the array functions accept, brought to one form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks, _native
from .modulation import Modulation, get_modulation


def link_format(num_users: int, num_antennas: int, modulation: Modulation) -> Any:
    return _native.LinkFormat(
        _checks.users(num_users), _checks.antennas(num_antennas), modulation.order
    )


@dataclass(frozen=True)
class Batch:
    """B channels, each with T symbol vectors."""

    channels: np.ndarray  # (B, K, Nt)
    symbols: np.ndarray  # (B, T, K)
    modulation: Modulation
    vector_axes: tuple[int, ...]  # the caller's shape of s, without K

    @classmethod
    def of(cls, H: Any, s: Any, modulation: Any) -> "Batch":
        channels, symbols = _checks.samples("H", H), _checks.samples("s", s)
        if channels.ndim not in (2, 3):
            _checks.refuse("the shape of H", channels.shape, "(K, Nt) or (B, K, Nt)")
        *leading, num_users, num_antennas = channels.shape
        _checks.users(num_users, f"the number of users in H of shape {channels.shape}")
        _checks.antennas(num_antennas, f"the number of antennas in H of shape {channels.shape}")
        inner = symbols.shape[len(leading) :]
        if list(symbols.shape[: len(leading)]) != leading or inner not in (
            (num_users,),
            (*inner[:1], num_users),
        ):
            start = "".join(f"{size}, " for size in leading)
            allowed = f"{(*leading, num_users)} or ({start}T, {num_users})"
            _checks.refuse("the shape of s", symbols.shape, f"{allowed} for H {channels.shape}")
        num_channels = leading[0] if leading else 1
        return cls(
            channels.reshape(num_channels, num_users, num_antennas),
            symbols.reshape(num_channels, inner[0] if len(inner) == 2 else 1, num_users),
            get_modulation(modulation),
            symbols.shape[:-1],
        )

    @property
    def format(self) -> Any:
        _, num_users, num_antennas = self.channels.shape
        return link_format(num_users, num_antennas, self.modulation)

    def antennas_from(self, x: Any) -> np.ndarray:
        """The caller's antenna vectors as (B, T, Nt)."""
        antennas = _checks.samples("x", x)
        expected = (*self.vector_axes, self.channels.shape[2])
        if antennas.shape != expected:
            _checks.refuse("the shape of x", antennas.shape, f"{expected} for this H and s")
        return antennas.reshape(*self.symbols.shape[:2], expected[-1])

    def reshape_like_input(self, values: np.ndarray) -> np.ndarray:
        """From (B, T, ...) back to the caller's leading axes."""
        return values.reshape(self.vector_axes + values.shape[2:])
