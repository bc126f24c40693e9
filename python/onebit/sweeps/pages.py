# SPDX-License-Identifier: GPL-3.0-or-later
"""What symbols and waveforms have in common, on a page of blocks that one seed draws."""

import numpy as np

from ..phy.transmission import Reception, receive
from .scenario import Scenario

# By name, each with a row for each block.
Figures = dict[str, np.ndarray]


class Page:
    """The `wanted` blocks of the page that begins with block number `start`."""

    sent: np.ndarray  # (blocks, T, K), as the precoder gets it

    def __init__(self, scenario: Scenario, start: int, wanted: slice) -> None:
        self._scenario = scenario
        self._first = start + wanted.start

    def measure(
        self,
        channels: np.ndarray,
        estimates: np.ndarray,
        antennas: np.ndarray,
        snrs_db: tuple[float, ...],
    ) -> Figures:
        raise NotImplementedError

    def _receive(self, channels: np.ndarray, antennas: np.ndarray) -> Reception:
        link = self._scenario.signal.link(self._scenario.num_users, self._scenario.num_antennas)
        return receive(link, channels, self.sent, antennas)

    def _carried(self, values: np.ndarray) -> np.ndarray:
        """Regroups (blocks, T, K) as (blocks, OFDM symbols or 1, used subcarriers or T, K)."""
        signal = self._scenario.signal
        grouped = values.reshape(
            len(values), -1, signal.subcarriers or values.shape[1], values.shape[2]
        )
        return grouped.take(signal.used, axis=2) if signal.used else grouped

    def _on_all_subcarriers(self, symbols: np.ndarray) -> np.ndarray:
        signal = self._scenario.signal
        blocks, groups, _, users = symbols.shape
        spectra = symbols
        if signal.used:
            spectra = np.zeros((blocks, groups, signal.subcarriers, users), dtype=np.complex64)
            spectra[:, :, signal.used] = symbols
        return spectra.reshape(blocks, -1, users)


def block_means(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=float).reshape(len(values), -1).mean(axis=1)
