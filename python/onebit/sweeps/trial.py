# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates coherence blocks with the functions that the GNU Radio blocks call."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.random import Purpose, complex_normal, generator
from ..channels.stream import ChannelStream
from ..phy.measurement.metrics import expected_bit_errors
from ..phy.modulation import Modulation, unscaled
from ..phy.receiver.qam_scale import estimate_qam_scale, qam_pilots
from ..phy.receiver.soft import LLR_SCALINGS, bit_information, fit_gain, squared_evm
from ..phy.transmission import noise_variance, receive
from .fingerprint import OUR_CODE
from .plan import Job, Plan


@dataclass(frozen=True)
class Outcome:
    """A task's results, with a row for each block so that totals do not depend on the tasks."""

    errors: np.ndarray  # (blocks, SNRs)
    expected_errors: np.ndarray  # (blocks, SNRs)
    margins: np.ndarray  # (blocks,), each summed over the block's vectors
    squared_evms: np.ndarray  # (blocks,), each the block's mean
    rates: np.ndarray  # (blocks, SNRs, scalings), likewise, or 0 past `rated_blocks`
    solver_seconds: float
    seconds: float

    @property
    def signature(self) -> list[float]:
        """Two figures of the first block, which change with its channel and with its antennas."""
        return [float(self.margins[0]), float(self.squared_evms[0])]

    def __reduce__(self) -> tuple[Any, ...]:
        # As lists: Debian's NumPy 1 cannot unpickle the arrays of a worker that has NumPy 2.
        values = [np.asarray(value).tolist() for value in vars(self).values()]
        return _outcome_from_lists, (values,)


def _outcome_from_lists(values: list[Any]) -> Outcome:
    restored: list[Any] = [np.array(each) if isinstance(each, list) else each for each in values]
    return Outcome(*restored)


def page_length(plan: Plan, job: Job) -> int:
    """Returns the blocks drawn from one seed and solved together. Stored results depend on it."""
    per_block = job.num_antennas * (job.num_users * plan.signal.num_taps + plan.block_length)
    return int(np.clip(2**21 // per_block, 1, 512))


def rated_blocks(plan: Plan, job: Job) -> int:
    """Returns how many first blocks give the information rate, which settles long before a BER."""
    return max(200, 50_000 // (plan.counted * job.num_users))


def run_blocks(plan: Plan, job: Job, first: int, count: int) -> Outcome:
    if plan.our_code != OUR_CODE:
        raise ValueError("a worker has another version of gr-onebit; install the same everywhere")
    started = time.perf_counter()
    trial = _Trial(plan, job)
    length = page_length(plan, job)
    pages = [
        trial.run_page(start, slice(max(first - start, 0), min(first + count - start, length)))
        for start in range(first - first % length, first + count, length)
    ]
    columns: list[Any] = [np.concatenate(column) for column in zip(*pages, strict=True)]
    return Outcome(*[*columns, trial.solver_seconds, time.perf_counter() - started])


def draw_labels(plan: Plan, job: Job, start: int, blocks: int) -> np.ndarray:
    shape = (blocks, plan.block_length, job.num_users)
    rng = generator(plan.seed, Purpose.LABELS, start)
    return rng.integers(plan.signal.modulation.order, size=shape, dtype=np.uint8)


class _Trial:
    def __init__(self, plan: Plan, job: Job) -> None:
        self._plan = plan
        self._job = job
        self._link = plan.signal.link(job.num_users, job.num_antennas)
        self._solver = job.labelled.solver(
            plan.signal, job.num_users, job.num_antennas, job.snrs_db[0]
        )
        shape = (page_length(plan, job), plan.signal.num_taps * job.num_users, job.num_antennas)
        self._channels, self._estimates = np.empty((2, *shape), dtype=np.complex64)
        self._pilots = qam_pilots(job.num_users, plan.signal.modulation, plan.receiver.pilots)
        self.solver_seconds = 0.0

    def run_page(self, start: int, wanted: slice) -> tuple[np.ndarray, ...]:
        plan = self._plan
        job = self._job
        modulation = self._plan.signal.modulation
        channels, estimates = self._draw_channels(start, wanted)
        labels = draw_labels(plan, job, start, wanted.stop)
        noise = complex_normal(generator(plan.seed, Purpose.NOISE, start), labels.shape)[wanted]
        labels = self._carried(labels[wanted])
        noise = self._carried(noise)
        symbols = modulation.map(labels)
        symbols[:, :, : plan.receiver.pilots] = self._pilots
        sent = self._on_all_subcarriers(symbols)

        started = time.perf_counter()
        antennas = self._solver.solve(self._link, estimates, sent)
        self.solver_seconds += time.perf_counter() - started

        received, margins, scales = receive(self._link, channels, sent, antennas)
        received = self._carried(received)
        if modulation.is_qam:
            if plan.receiver.told_scale and estimates is not channels:
                # It is the scale that the transmitter believes in.
                scales = receive(self._link, estimates, sent, antennas).scales
            columns = [
                self._qam_errors(labels, received, noise, scales[:, :, None], snr)
                for snr in job.snrs_db
            ]
            errors, expected = map(np.column_stack, zip(*columns, strict=True))
        else:
            doubtful = self._carried(margins[..., None] <= 0)
            errors = _count_psk_errors(modulation, labels, received, doubtful, noise, job.snrs_db)
            expected = expected_bit_errors(received, symbols, scales, modulation, job.snrs_db)
        rated = max(rated_blocks(plan, job) - start - wanted.start, 0)
        data = (values[:, :, plan.receiver.pilots :] for values in (labels, received, noise))
        margin_sums = np.where(np.isfinite(margins), margins, 0).sum(axis=1)
        return errors, expected, margin_sums, *self._quality(rated, *data)

    def _quality(self, rated: int, *data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns each block's squared EVM, and the information rates of the first `rated`."""
        modulation = self._plan.signal.modulation
        labels, clean, noise = data
        symbols = modulation.map(labels)
        gain, distortion = fit_gain(clean, symbols)
        rates = np.zeros((len(labels), len(self._job.snrs_db), len(LLR_SCALINGS)))
        # About 1000 symbols of each block.
        sample = np.s_[:rated, :, :: max(labels[0].size // 1000, 1)]
        for column, snr_db in enumerate(self._job.snrs_db if rated else ()):
            variance = noise_variance(snr_db)
            received = clean[sample] + np.float32(np.sqrt(variance)) * noise[sample]
            information = bit_information(
                received, labels[sample], modulation, gain[:rated], distortion[:rated] + variance
            )
            rates[:rated, column] = np.column_stack(
                [_block_means(each) for each in np.moveaxis(information, -1, 0)]
            )
        return _block_means(squared_evm(clean, symbols, gain)), rates

    def _carried(self, values: np.ndarray) -> np.ndarray:
        """Regroups (blocks, T, K) as (blocks, OFDM symbols or 1, used subcarriers or T, K)."""
        signal = self._plan.signal
        grouped = values.reshape(
            len(values), -1, signal.subcarriers or values.shape[1], values.shape[2]
        )
        return grouped.take(signal.used, axis=2) if signal.used else grouped

    def _on_all_subcarriers(self, symbols: np.ndarray) -> np.ndarray:
        signal = self._plan.signal
        blocks, groups, _, users = symbols.shape
        spectra = symbols
        if signal.used:
            spectra = np.zeros((blocks, groups, signal.subcarriers, users), dtype=np.complex64)
            spectra[:, :, signal.used] = symbols
        return spectra.reshape(blocks, -1, users)

    def _qam_errors(
        self,
        labels: np.ndarray,
        clean: np.ndarray,
        noise: np.ndarray,
        scales: np.ndarray,
        snr_db: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns each block's counted and expected bit errors."""
        plan = self._plan
        modulation = self._plan.signal.modulation
        received = clean + np.float32(np.sqrt(noise_variance(snr_db))) * noise
        if not plan.receiver.told_scale:
            scales = self._found_scales(received)
        labels, clean, received = (
            part[:, :, plan.receiver.pilots :] for part in (labels, clean, received)
        )
        errors = modulation.bit_errors(labels, modulation.decide(unscaled(received, scales)))
        expected = expected_bit_errors(clean, modulation.map(labels), scales, modulation, [snr_db])
        return errors.sum(axis=(1, 2, 3), dtype=np.int64), expected[:, 0]

    def _found_scales(self, received: np.ndarray) -> np.ndarray:
        blocks, _, _, users = received.shape
        grouped = received.reshape(blocks, -1, self._plan.receiver.scale_length, users)
        return estimate_qam_scale(grouped, self._plan.signal.modulation, self._pilots)

    def _draw_channels(self, start: int, wanted: slice) -> tuple[np.ndarray, np.ndarray]:
        plan = self._plan
        job = self._job
        model = plan.model._for_sampling()
        stream = ChannelStream(
            model, job.num_users, job.num_antennas, plan.seed, start, plan.signal.num_taps
        )
        draws = [stream.draw(job.csi_error) for _ in range(wanted.stop)][wanted]
        channels = np.stack([channel for channel, _ in draws], out=self._channels[wanted])
        if all(estimate is channel for channel, estimate in draws):
            return channels, channels
        return channels, np.stack([known for _, known in draws], out=self._estimates[wanted])


def _block_means(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=float).reshape(len(values), -1).mean(axis=1)


def _count_psk_errors(
    modulation: Modulation,
    labels: np.ndarray,
    received: np.ndarray,
    wrong_without_noise: np.ndarray,
    noise: np.ndarray,
    snrs_db: tuple[float, ...],
) -> np.ndarray:
    """Counts bit errors, (blocks, SNRs), with one draw of unit noise scaled to each SNR.

    `wrong_without_noise` are those that may be decided wrongly even without noise.
    """
    errors = np.empty((len(labels), len(snrs_db)), dtype=np.int64)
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
        starts = np.searchsorted(places, np.arange(len(errors) + 1) * block_size)
        errors[:, column] = np.diff(np.concatenate([[0], counts.cumsum(dtype=int)])[starts])
    return errors
