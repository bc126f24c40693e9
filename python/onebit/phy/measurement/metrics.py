# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures precoded vectors: their margin, expected BER, EVM and information rate."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import _native
from ..._support import checks
from ..._support.random import Purpose, complex_normal, generator
from ..batch import Batch, SignalFormat
from ..modulation import Modulation, get_modulation, get_qam
from ..receiver.qam_scale import MIN_BLIND_BLOCK, estimate_qam_scale
from ..receiver.soft import LLR_SCALINGS, MIN_FITTED_SYMBOLS, bit_information, fit_gain, squared_evm
from ..transmission import Reception, noise, noise_variance
from ..transmission import receive as receive_batch
from .band import unsettled_length, within_band

_NOISE_DRAWS = 200_000


def receive(
    H: Any,
    x: Any,
    snr_db: float = math.inf,
    subcarriers: int = 0,
    *,
    num_taps: int | None = None,
    seed: int = 0,
) -> np.ndarray:
    """What the users get, H x / sqrt(2 Nt) + n, shaped like the `s` of `precode`.

    On OFDM it is by subcarrier. The noise is drawn from `seed`.
    """
    antennas = checks.samples("x", x)
    channels = checks.samples("H", H)
    leading = channels.shape[: -3 if subcarriers or (num_taps and channels.ndim > 2) else -2]
    if antennas.shape[: len(leading)] != leading or antennas.ndim - len(leading) not in (1, 2):
        checks.refuse(
            "the shape of x", antennas.shape, f"as `precode` gives it for H {channels.shape}"
        )
    nothing = np.zeros((*antennas.shape[:-1], *channels.shape[-2:-1]), np.complex64)
    batch = Batch.of(channels, nothing, "waveform", subcarriers, num_taps)
    clean = batch.reshape_like_input(_reception(batch, antennas).values)
    rng = generator(seed, Purpose.NOISE)
    return clean + noise(rng, clean.shape, checks.snr_db(snr_db))


def safety_margin(H: Any, s: Any, x: Any, modulation: Any, subcarriers: int = 0) -> np.ndarray:
    """The paper's margin of each vector in `s`, at unit transmit power.

    For PSK it is the smallest of the active users' coordinates along their two decision
    boundaries, and min Re(conj(s) y) for BPSK. For QAM it is half the level spacing less the
    largest distance from a wanted level. Shapes are those of `precode`; the last axis goes.
    """
    batch = Batch.of(H, s, get_modulation(modulation), subcarriers)
    return batch.reshape_like_input(_reception(batch, x).margins)[()]


def qam_scale(H: Any, s: Any, x: Any, modulation: Any, subcarriers: int = 0) -> np.ndarray:
    """The scale of each user's constellation in each block: (K,) or (B, K), complex.

    The user receives about Re(scale) Re(s) + j Im(scale) Im(s). Each part gives the largest
    margin or, where none is positive, the least squared error. With OFDM each symbol is a block,
    and they have an axis before K.
    """
    scales = _reception(Batch.of(H, s, get_qam(modulation), subcarriers), x).scales
    shape = (*np.shape(H)[:-3], *scales.shape[1:]) if subcarriers else np.shape(H)[:-1]
    return scales.reshape(shape)


def expected_ber(
    H: Any,
    s: Any,
    x: Any,
    modulation: Any,
    snr_db: float,
    subcarriers: int = 0,
    *,
    told_scale: bool = False,
) -> float:
    """The active users' bit error rate, averaged over the noise analytically.

    QAM users find the scale of each block or OFDM symbol blindly, in noise from a fixed seed. With
    `told_scale` they are told that of `qam_scale` instead, which flatters short blocks.
    """
    snr_db = checks.snr_db(snr_db)
    batch = Batch.of(H, s, get_modulation(modulation), subcarriers)
    constellation = batch.signal.modulation
    active = _active(batch)
    values, _, scales = _reception(batch, x)
    if not active.any():
        return math.nan
    if constellation.is_qam:
        if not checks.flag("told_scale", told_scale):
            scales = _blind_scales(batch, values, snr_db)
        scales = np.repeat(scales, values.shape[1] // scales.shape[1], axis=1)[active]
    values = values[active][None]
    symbols = batch.symbols[active][None]
    errors = expected_bit_errors(values, symbols, scales, constellation, [snr_db])
    return float(errors[0, 0] / (active.sum() * constellation.bits_per_symbol))


def evm(
    H: Any,
    s: Any,
    x: Any,
    modulation: Any,
    subcarriers: int = 0,
    *,
    num_taps: int | None = None,
    bandwidth: float = 1.0,
) -> float:
    """The RMS error of the active users' values without noise, as a share of the RMS symbol.

    Each user fits one real gain to each block or OFDM symbol; under 8 vectors, all fit one
    together. EVM penalises PSK precoders for pushing symbols outward, which does no harm.

    A waveform has one gain for each channel, on OFDM too, and its error counts in the pauses. Left
    out are a row that is sent only zeros, guard subcarriers, all outside the `bandwidth`, and the
    first 2 (`num_taps` - 1) samples, or half of all if that is less.
    """
    batch = Batch.of(H, s, modulation, subcarriers, num_taps, bandwidth=bandwidth)
    if batch.signal.modulation.is_waveform:
        sent = np.where(_active(batch), batch.symbols, 0)
        clean, symbols = counted_waveforms(batch.signal, _reception(batch, x).values, sent)
        counted = symbols.any(axis=1, keepdims=True)
    else:
        clean, symbols = _blocks(batch, x)
        counted = symbols != 0
    errors = squared_evm(clean, symbols, fit_gain(clean, symbols)[0]) * counted
    return math.sqrt(errors.sum() / (np.sum(np.abs(symbols) ** 2, dtype=float) or math.nan))


def information_rate(
    H: Any, s: Any, x: Any, modulation: Any, snr_db: float, subcarriers: int = 0
) -> float:
    """The bits for each symbol and active user that a good binary code could carry.

    It is the bitwise mutual information with soft bits like those of `soft_decision`, at their best
    scaling and for the gains of `evm`. The noise is drawn from a fixed seed, which leaves an error
    of about 0.003. It is NaN if a block has fewer than 4 symbols, which its gain would give away.
    """
    batch = Batch.of(H, s, get_modulation(modulation), subcarriers)
    constellation = batch.signal.modulation
    noise_power = noise_variance(checks.snr_db(snr_db))
    clean, symbols = _blocks(batch, x)
    gain, distortion = fit_gain(clean, symbols)
    active = np.flatnonzero(symbols)
    if not len(active) or symbols[0].size < MIN_FITTED_SYMBOLS:
        return math.nan
    clean, symbols, gain, variance = (
        np.broadcast_to(values, symbols.shape).ravel()[active]
        for values in (clean, symbols, gain, distortion + noise_power)
    )
    labels = constellation.decide(symbols)
    if not constellation.is_qam:  # Its symbols may be turned against the points.
        clean = clean * constellation.map(labels) / symbols
    rng = generator(0, Purpose.NOISE)
    places = np.tile(np.arange(len(active)), -(-_NOISE_DRAWS // len(active)))
    total = np.zeros(len(LLR_SCALINGS))
    for at in np.array_split(places, -(-len(places) // 20_000)):
        received = clean[at] + math.sqrt(noise_power) * complex_normal(rng, at.shape)
        bits = bit_information(received, labels[at], constellation, gain[at], variance[at])
        total += bits.sum(axis=0, dtype=float)
    return max(float(total.max()) / len(places), 0.0)


def _blind_scales(batch: Batch, clean: np.ndarray, snr_db: float) -> np.ndarray:
    """Returns the scales, (B, blocks, K), that the users find in their own symbols."""
    modulation = batch.signal.modulation
    count, length, num_users = clean.shape
    least = MIN_BLIND_BLOCK[modulation.order]
    received = clean + noise(generator(0, Purpose.NOISE), clean.shape, snr_db)
    received[~_active(batch)] = np.nan
    # OFDM symbols that are too short for it find the scale together.
    for group in (batch.signal.subcarriers or length, length):
        grouped = received.reshape(count, -1, group, num_users)
        sizes = np.isfinite(grouped).sum(axis=2)
        shortest = sizes[sizes > 0].min()
        if shortest >= least:
            return _scales_by_size(grouped, sizes, modulation)
    raise ValueError(
        f"users cannot find the scale of {modulation.name} in blocks of {shortest}; give each at "
        f"least {least} symbols a channel, or choose told_scale=True, which no real receiver has"
    )


def _scales_by_size(grouped: np.ndarray, sizes: np.ndarray, modulation: Modulation) -> np.ndarray:
    """Estimates together the scales of all users' blocks that have equally many symbols."""
    by_user = grouped.swapaxes(2, 3)
    scales = np.zeros(sizes.shape, dtype=np.complex64)
    for size in np.unique(sizes[sizes > 0]):
        blocks = by_user[sizes == size]
        values = blocks[np.isfinite(blocks)].reshape(-1, size, 1)
        scales[sizes == size] = estimate_qam_scale(values, modulation, values[:, :0]).ravel()
    return scales


def _active(batch: Batch) -> np.ndarray:
    count, _, num_users = batch.symbols.shape
    reached = batch.channels.any(axis=2).reshape(count, batch.signal.num_taps, num_users)
    return (batch.symbols != 0) & reached.any(axis=1, keepdims=True)


def counted_waveforms(
    signal: SignalFormat, clean: np.ndarray, sent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns what counts of the noiseless values and of the signals, as (B, T, K)."""
    if signal.subcarriers:
        return clean * sent.any(axis=2, keepdims=True), sent
    unsettled = unsettled_length(signal, sent.shape[1])
    return within_band(clean, signal, unsettled), within_band(sent, signal, unsettled)


def _blocks(batch: Batch, x: Any) -> tuple[np.ndarray, np.ndarray]:
    """Returns noiseless values and symbols, 0 where idle, as (blocks or OFDM symbols, T, K)."""
    symbols = np.where(_active(batch), batch.symbols, 0)
    if batch.signal.modulation.is_psk:
        symbols = symbols / np.where(symbols == 0, 1, np.abs(symbols))
    shape = (-1, batch.signal.subcarriers or max(symbols.shape[1], 1), symbols.shape[2])
    return _reception(batch, x).values.reshape(shape), symbols.reshape(shape)


def expected_bit_errors(
    received: np.ndarray,
    symbols: np.ndarray,
    scales: np.ndarray,
    modulation: Modulation,
    snrs_db: Sequence[float],
) -> np.ndarray:
    """Returns the bit errors, (groups, SNRs), that noise causes on average in (groups, ...).

    QAM is decided on the `scales`, which PSK does not read.
    """
    shape = (len(received), -1)
    regions = modulation.regions(symbols).reshape(shape)
    own_scales = None
    if modulation.is_qam:
        own_scales = np.broadcast_to(scales, received.shape).reshape(shape)
    else:
        # Not `*`: to reuse a large temporary it swaps its operands, and a fused complex product
        # then rounds differently, so that a group's sum would depend on the size of the batch.
        received = np.multiply(received, symbols.conj() / np.abs(symbols))
    deviations = [np.sqrt(noise_variance(snr)) for snr in snrs_db]
    costs = modulation.region_costs()
    return _native.expected_bit_errors(
        received.reshape(shape), regions, own_scales, costs, deviations
    )


def _reception(batch: Batch, x: Any) -> Reception:
    return receive_batch(batch.link, batch.channels, batch.symbols, batch.antennas_from(x))
