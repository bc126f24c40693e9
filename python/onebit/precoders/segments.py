# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a precoder that is written in Python on the segments that the C++ side hands over."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.blas import one_blas_thread
from ..phy.batch import SignalFormat
from ..phy.transmission import noise_variance, propagate
from ..phy.transmitter.dac import Dac, dac_argument, has_amplitude
from .base import Precoder, Problem, output_dac
from .linear import Linear
from .power import at_full_power

_PIECE_VALUES = 2**16


@dataclass
class SegmentSolver:
    """Cuts (L, K, Nt) taps and (T, K) symbols into Problems, for a Python precoder to solve."""

    precoder: Precoder
    signal: SignalFormat
    dac: Dac
    snr_db: float | None

    def __call__(
        self, taps: np.ndarray, symbols: np.ndarray, history: int, lookahead: int
    ) -> Iterable[np.ndarray]:
        """Returns the (T, Nt) antennas in pieces, without those of the history and lookahead."""
        symbols = symbols[history : len(symbols) - lookahead]
        if self.signal.modulation.is_waveform and self._is_linear() and taps.any():
            return self._linear_pieces(taps, symbols)
        return [self._whole(taps, symbols)]

    def _is_linear(self) -> bool:
        return type(self.precoder).solve is Linear.solve

    def _linear_pieces(self, taps: np.ndarray, symbols: np.ndarray) -> Iterator[np.ndarray]:
        """A waveform may be very long, and one matrix serves all of it."""
        assert isinstance(self.precoder, Linear)
        users = taps.any(axis=(0, 2))
        with one_blas_thread():
            matrix = self.precoder.flat_matrix(self._problem(taps[:, users], symbols[:0, users]))
        step = max(_PIECE_VALUES // len(matrix), 1)
        for start in range(0, len(symbols), step):
            piece = symbols[start : start + step].compress(users, axis=1)
            piece[~np.isfinite(piece)] = 0
            yield self._output_dac.round(propagate(matrix, piece))

    def _whole(self, taps: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        antennas = self.dac.round(np.zeros((len(symbols), taps.shape[2]), np.complex64))
        symbols = np.where(np.isfinite(symbols), symbols, 0)
        active = ((symbols != 0) | self.signal.modulation.is_waveform) & taps.any(axis=(0, 2))
        for vectors in self._groups(active):
            users = active[vectors].any(axis=0)
            if users.any():
                wanted = np.where(active[vectors], symbols[vectors], 0)[:, users]
                with one_blas_thread():
                    antennas[vectors] = self._sent(self._problem(taps[:, users], wanted))
        return antennas

    def _sent(self, problem: Problem) -> np.ndarray:
        dac = self._output_dac
        # A linear precoder knows its own power.
        if has_amplitude(dac) and not self._is_linear():
            return dac.round(at_full_power(self._checked_solution, problem, dac))
        return dac.round(self._checked_solution(problem))

    @property
    def _output_dac(self) -> Dac:
        return output_dac(self.precoder, self.dac)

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
        channel = (taps if self.signal.has_taps else taps[0]) / np.sqrt(power)
        noise = self._noise_variance(power)
        name, value = dac_argument(self.dac)
        return Problem(channel, symbols, self.signal.modulation, noise, **{name: value})

    def _noise_variance(self, channel_power: float) -> float:
        """Scales the noise, rounded like the channel so that scaling both changes nothing."""
        if self.snr_db is None:
            return math.nan
        in_band = noise_variance(self.snr_db) * self.signal.bandwidth
        return float(np.float32(min(in_band / channel_power, 1e30)))

    def _checked_solution(self, problem: Problem) -> np.ndarray:
        expected = (len(problem.symbols), problem.channel.shape[-1])
        name = self.precoder.name
        solution = np.asarray(self.precoder.solve(problem))
        if solution.shape != expected or solution.dtype.kind not in "iufc":
            raise ValueError(
                f"{name}.solve must return numbers of shape (T, Nt) = {expected}, "
                f"not {solution.dtype} of shape {solution.shape}"
            )
        if not np.isfinite(solution).all():
            raise ValueError(f"{name}.solve must return finite values, not NaN or infinity")
        return solution
