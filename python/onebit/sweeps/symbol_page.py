# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends PSK or QAM in a sweep, and measures its errors and rates."""

from collections.abc import Sequence

import numpy as np

from .._support.random import Purpose, complex_normal, generator
from ..phy.measurement.metrics import expected_bit_errors
from ..phy.modulation import Modulation, unscaled
from ..phy.receiver.gain import least_squares_gain
from ..phy.receiver.qam_scale import estimate_qam_scale, qam_pilots
from ..phy.receiver.soft import LLR_SCALINGS, bit_information, fit_gain, squared_evm
from ..phy.transmission import noise_variance
from .pages import Figures, Page, block_means
from .scenario import Scenario

# One user has few symbols, so they each meet the noise of so many users.
_DRAWS_FOR_LEAST_USER = 8


def rated_blocks(scenario: Scenario) -> int:
    """Returns how many first blocks give the information rate, which settles long before a BER."""
    return max(200, 50_000 // (scenario.counted * scenario.num_users))


def draw_labels(scenario: Scenario, start: int, blocks: int) -> np.ndarray:
    shape = (blocks, scenario.block_length, scenario.num_users)
    rng = generator(scenario.seed, Purpose.LABELS, start)
    return rng.integers(scenario.signal.modulation.order, size=shape, dtype=np.uint8)


class SymbolPage(Page):
    def __init__(self, scenario: Scenario, start: int, wanted: slice) -> None:
        super().__init__(scenario, start, wanted)
        self._modulation = scenario.signal.modulation
        self._pilots = qam_pilots(scenario.num_users, self._modulation, scenario.receiver.pilots)
        labels = draw_labels(scenario, start, wanted.stop)
        noise = complex_normal(generator(scenario.seed, Purpose.NOISE, start), labels.shape)
        self._labels = self._carried(labels[wanted])
        self._noise = self._carried(noise[wanted])
        self._symbols = self._modulation.map(self._labels)
        self._symbols[:, :, : len(self._pilots)] = self._pilots
        self.sent = self._on_all_subcarriers(self._symbols)

    def measure(
        self,
        channels: np.ndarray,
        estimates: np.ndarray,
        antennas: np.ndarray,
        snrs_db: tuple[float, ...],
    ) -> Figures:
        modulation = self._modulation
        clean, margins, scales = self._receive(channels, antennas)
        clean = self._carried(clean)
        if modulation.is_qam:
            if self._scenario.receiver.told_scale and estimates is not channels:
                # It is the scale that the transmitter believes in.
                scales = self._receive(estimates, antennas).scales
            columns = [self._qam_errors(clean, scales[:, :, None], snr_db) for snr_db in snrs_db]
            errors, symbol_errors, expected = map(np.column_stack, zip(*columns, strict=True))
        else:
            doubtful = self._carried(margins[..., None] <= 0)
            errors, symbol_errors = _count_psk_errors(
                modulation, self._labels, clean, doubtful, self._noise, snrs_db
            )
            expected = expected_bit_errors(clean, self._symbols, scales, modulation, snrs_db)
        return {
            "errors": errors,
            "symbol_errors": symbol_errors,
            "expected_errors": expected,
            "margin": np.where(np.isfinite(margins), margins, 0).sum(axis=1),
            **self._quality(self._data(clean), snrs_db),
        }

    def _data(self, values: np.ndarray) -> np.ndarray:
        return values[:, :, len(self._pilots) :]

    def _quality(self, clean: np.ndarray, snrs_db: tuple[float, ...]) -> Figures:
        """Returns the squared EVM, and rates by SNR and scaling that are 0 past `rated_blocks`."""
        symbols = self._data(self._symbols)
        gain, distortion = fit_gain(clean, symbols)
        rates = np.zeros((2, len(clean), len(snrs_db), len(LLR_SCALINGS)))
        if rated := min(max(rated_blocks(self._scenario) - self._first, 0), len(clean)):
            rates[:, :rated] = self._rates(clean[:rated], gain[:rated], distortion[:rated], snrs_db)
        errors = block_means(squared_evm(clean, symbols, gain))
        return {"squared_evm": errors, "rates": rates[0], "least_rates": rates[1]}

    def _rates(
        self,
        clean: np.ndarray,
        gain: np.ndarray,
        distortion: np.ndarray,
        snrs_db: tuple[float, ...],
    ) -> np.ndarray:
        """Returns the mean user's and the least one's, as (2, blocks, SNRs, scalings)."""
        symbols = self._data(self._symbols)[: len(clean)]
        # Chosen without the noise, or the least of many noisy rates would read too low.
        own_gain = least_squares_gain(clean.astype(complex), symbols, (1, 2))
        own_distortion = np.mean(np.abs(clean - own_gain * symbols) ** 2, (1, 2), keepdims=True)
        # About 1000 symbols of each block.
        sample = np.s_[: len(clean), :, :: max(clean[0].size // 1000, 1)]
        noise = self._data(self._noise)[sample]
        of_all = np.broadcast_arrays(
            clean[sample], self._data(self._labels)[sample], gain, distortion
        )
        rates = []
        for variance in map(noise_variance, snrs_db):
            sinrs = own_gain * np.abs(own_gain) / (own_distortion + variance)
            weakest = sinrs.argmin(axis=3)[..., None]
            of_least = [np.take_along_axis(values, weakest, axis=3) for values in of_all]
            mean = self._information(of_all, noise, variance)
            least = self._information(of_least, noise[..., :_DRAWS_FOR_LEAST_USER], variance)
            rates.append(np.stack([mean, least]))
        return np.stack(rates, axis=2)

    def _information(
        self, known: Sequence[np.ndarray], noise: np.ndarray, variance: float
    ) -> np.ndarray:
        clean, labels, gain, distortion = known
        received = clean + np.float32(np.sqrt(variance)) * noise
        bits = bit_information(received, labels, self._modulation, gain, distortion + variance)
        return np.column_stack([block_means(each) for each in np.moveaxis(bits, -1, 0)])

    def _qam_errors(
        self, clean: np.ndarray, scales: np.ndarray, snr_db: float
    ) -> tuple[np.ndarray, ...]:
        """Returns each block's bit errors, its symbol errors and its expected bit errors."""
        modulation = self._modulation
        received = clean + np.float32(np.sqrt(noise_variance(snr_db))) * self._noise
        if not self._scenario.receiver.told_scale:
            scales = self._found_scales(received)
        labels, clean, received = map(self._data, (self._labels, clean, received))
        errors = modulation.bit_errors(labels, modulation.decide(unscaled(received, scales)))
        expected = expected_bit_errors(clean, modulation.map(labels), scales, modulation, [snr_db])
        block = (1, 2, 3)
        return errors.sum(block, np.int64), np.count_nonzero(errors, block), expected[:, 0]

    def _found_scales(self, received: np.ndarray) -> np.ndarray:
        blocks, _, _, users = received.shape
        grouped = received.reshape(blocks, -1, self._scenario.receiver.scale_length, users)
        return estimate_qam_scale(grouped, self._modulation, self._pilots)


def _count_psk_errors(
    modulation: Modulation,
    labels: np.ndarray,
    received: np.ndarray,
    wrong_without_noise: np.ndarray,
    noise: np.ndarray,
    snrs_db: tuple[float, ...],
) -> np.ndarray:
    """Counts wrong bits and symbols, (2, blocks, SNRs), with one draw of noise for all SNRs.

    `wrong_without_noise` are those that may be decided wrongly even without noise.
    """
    errors = np.empty((2, len(labels), len(snrs_db)), dtype=np.int64)
    places: np.ndarray = np.arange(labels.size)
    doubtful: np.ndarray = np.repeat(wrong_without_noise, labels.shape[-1])
    sent: np.ndarray = labels.ravel()
    block_size = labels[0].size
    received = received.ravel()
    noise = noise.ravel()
    for column in np.argsort(snrs_db):
        deviation = np.float32(np.sqrt(noise_variance(snrs_db[column])))
        counts = modulation.bit_errors(sent, modulation.decide(received + deviation * noise))
        # Decision regions are convex: right with this noise and with none is right with less.
        keep = np.flatnonzero(np.logical_or(counts, doubtful))
        places, sent, doubtful, received, noise, counts = (
            values.take(keep, mode="clip")
            for values in (places, sent, doubtful, received, noise, counts)
        )
        starts = np.searchsorted(places, np.arange(len(labels) + 1) * block_size)
        for kind, wrong in enumerate((counts, counts > 0)):
            totals = np.concatenate([[0], wrong.cumsum(dtype=int)])
            errors[kind, :, column] = np.diff(totals[starts])
    return errors
