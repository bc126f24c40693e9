# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends Gaussian signals in a sweep, and measures their distortion, leakage and rates."""

import numpy as np

from .._support.random import Purpose, generator
from ..phy.measurement.band import LeakageTally, has_adjacent_channels
from ..phy.measurement.metrics import counted_waveforms
from ..phy.receiver.gain import least_squares_gain
from ..phy.transmission import noise_variance
from ..phy.transmitter.gaussian_signals import GaussianSignals
from .pages import Figures, Page, block_means
from .scenario import Scenario


class WaveformPage(Page):
    def __init__(self, scenario: Scenario, start: int, wanted: slice) -> None:
        super().__init__(scenario, start, wanted)
        rng = generator(scenario.seed, Purpose.LABELS, start)
        source = GaussianSignals(scenario.num_users, scenario.signal.bandwidth, rng)
        signals = source.take(wanted.stop * scenario.block_length)
        blocks = signals.reshape(wanted.stop, -1, scenario.num_users)[wanted]
        self.sent = self._on_all_subcarriers(self._carried(blocks))

    def measure(
        self,
        channels: np.ndarray,
        estimates: np.ndarray,
        antennas: np.ndarray,
        snrs_db: tuple[float, ...],
    ) -> Figures:
        bandwidth = self._scenario.signal.bandwidth
        inverse_gains, errors = self._distortion(self._receive(channels, antennas).values)
        noises = bandwidth * np.array([noise_variance(snr_db) for snr_db in snrs_db])[:, None]
        rates = np.log2(1 + 1 / (errors + noises * inverse_gains))  # (blocks, SNRs, K)
        return {
            "squared_evm": block_means(errors),
            "inverse_gain": block_means(inverse_gains),
            "rates": rates.mean(axis=2, keepdims=True),
            "least_rates": rates.min(axis=2, keepdims=True),
            **self._leakage(antennas),
        }

    def _distortion(self, received: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns each user's 1 / gain^2, and its error over the signal, as (blocks, 1, K)."""
        scenario = self._scenario
        counted = counted_waveforms(scenario.signal, received, self.sent)
        clean, sent = (values.astype(complex) for values in counted)
        gains = least_squares_gain(clean, sent, (1,))
        inverse_gains = 1 / np.maximum(gains**2, 1e-60)
        errors = np.mean(np.abs(clean - gains * sent) ** 2, axis=1, keepdims=True) * inverse_gains
        # The gain takes one of the error's real dimensions for signal.
        dimensions = 2 * max(scenario.carried * scenario.signal.bandwidth, 1)
        powers = block_means(np.abs(sent) ** 2)[:, None, None]
        return inverse_gains, errors / (powers * (1 - 1 / dimensions))

    def _leakage(self, antennas: np.ndarray) -> Figures:
        bandwidth = self._scenario.signal.bandwidth
        if not has_adjacent_channels(bandwidth):
            return {}
        meter = LeakageTally(bandwidth)
        if antennas.shape[1] < meter.shortest:
            return {}
        return {"band_powers": np.array([meter.powers_of(block) for block in antennas])}
