# SPDX-License-Identifier: GPL-3.0-or-later
"""What a precoder is given and what it must return."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from ..phy.batch import SignalFormat
from ..phy.modulation import Modulation
from ..phy.transmission import noise_variance, quantize

MODES = {"waveform": "waveforms", "qam": "QAM", "phases": "more than four phases", "ofdm": "OFDM"}


@dataclass(frozen=True)
class Problem:
    """Symbol vectors that share a channel, without idle users and at a standard scale.

    Attributes:
        channel: (K, Nt), scaled so that its RMS entry is 1. For OFDM it is (L, K, Nt), with that
            power in all taps together.
        symbols: (T, K), of modulus 1 for PSK. For QAM they are one block, and for OFDM one
            symbol, by subcarrier; in those two, a user that is idle only in part has 0 there.
            A waveform comes as it was given, and its zeros are values to deliver.
        modulation: the users' constellation, or one without points that `is_waveform`.
        noise_variance: on the channel's scale, or NaN unless the precoder `uses_snr`.
        phases: of the DACs; 4 is one bit.
    """

    channel: np.ndarray
    symbols: np.ndarray
    modulation: Modulation
    noise_variance: float = math.nan
    phases: int = 4


class Precoder:
    """Subclass this and write `solve` to use your algorithm wherever a name is accepted.

        class MatchedFilter(onebit.Precoder):
            def solve(self, problem):
                return problem.symbols @ problem.channel.conj()

    Attributes:
        uses_snr: set it to get `problem.noise_variance`; callers must then give `snr_db`.
        quantized: clear it to send the values themselves, through an ideal DAC. A mean
            power of 2 at each antenna is then unit transmit power.
        modes: what it handles beside one-bit PSK on one carrier: "qam", "phases", "ofdm".
            A precoder of your own gets waveforms even if they are not listed.
        repeatable: set it if a vector's output depends only on that vector and the channel. Each
            distinct PSK vector is then solved once for a channel, and copied when it comes again.
        max_antennas: more are refused before any work.
    """

    uses_snr = False
    quantized = True
    modes: Collection[str] = ()
    repeatable = False
    max_antennas = _native.MAX_ANTENNAS

    @property
    def name(self) -> str:
        """The label in tables and plots."""
        return type(self).__name__

    def solve(self, problem: Problem) -> np.ndarray:
        """Returns (T, Nt) complex values, in time; the DACs send the nearest that they can."""
        raise NotImplementedError(f"{type(self).__name__} must define solve(self, problem)")


@dataclass(frozen=True)
class SegmentSolver:
    """Cuts (L, K, Nt) taps and (T, K) symbols into Problems, for a Python precoder to solve."""

    precoder: Precoder
    signal: SignalFormat
    phases: int
    snr_db: float | None

    def __call__(self, taps: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        antennas = quantize(np.zeros((len(symbols), taps.shape[2])), self.phases)
        symbols = np.where(np.isfinite(symbols), symbols, 0)
        active = ((symbols != 0) | self.signal.modulation.is_waveform) & taps.any(axis=(0, 2))
        for vectors in self._groups(active):
            users = active[vectors].any(axis=0)
            if users.any():
                wanted = np.where(active[vectors], symbols[vectors], 0)[:, users]
                solution = self._checked_solution(self._problem(taps[:, users], wanted))
                quantized = self.precoder.quantized
                antennas[vectors] = quantize(solution, self.phases) if quantized else solution
        return antennas

    def _groups(self, active: np.ndarray) -> Iterator[Any]:
        if self.signal.subcarriers or not self.signal.modulation.is_psk:
            yield from np.arange(len(active)).reshape(-1, self.signal.subcarriers or len(active))
            return
        vectors_by_users: dict[bytes, list[int]] = {}
        for vector, users in enumerate(active):
            vectors_by_users.setdefault(users.tobytes(), []).append(vector)
        yield from vectors_by_users.values()

    def _problem(self, taps: np.ndarray, symbols: np.ndarray) -> Problem:
        taps, symbols = (np.ascontiguousarray(array, dtype=complex) for array in (taps, symbols))
        power = np.mean(np.abs(taps) ** 2) * len(taps)
        if self.signal.modulation.is_psk:
            symbols = symbols / np.where(symbols == 0, 1, np.abs(symbols))
        channel = (taps if self.signal.subcarriers else taps[0]) / np.sqrt(power)
        noise = self._noise_variance(power)
        return Problem(channel, symbols, self.signal.modulation, noise, self.phases)

    def _noise_variance(self, channel_power: float) -> float:
        """Scales the noise, rounded like the channel so that scaling both changes nothing."""
        if self.snr_db is None:
            return math.nan
        return float(np.float32(min(noise_variance(self.snr_db) / channel_power, 1e30)))

    def _checked_solution(self, problem: Problem) -> np.ndarray:
        expected, name = (len(problem.symbols), problem.channel.shape[-1]), self.precoder.name
        solution = np.asarray(self.precoder.solve(problem))
        if solution.shape != expected or solution.dtype.kind not in "iufc":
            raise ValueError(
                f"{name}.solve must return numbers of shape (T, Nt) = {expected}, "
                f"not {solution.dtype} of shape {solution.shape}"
            )
        if not np.isfinite(solution).all():
            raise ValueError(f"{name}.solve must return finite values, not NaN or infinity")
        return solution
