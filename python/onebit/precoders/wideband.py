# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a precoder that is written in Python on a resource grid, or on a waveform through echoes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft

from .._support.blas import one_blas_thread
from ..phy.transmitter.dac import has_amplitude
from .algebra import apply
from .base import Problem
from .linear import Linear
from .power import gain_for_spectrum
from .segments import SegmentSolver

# One sample that overflowed an FFT would turn its whole window into NaN.
_LARGEST_PART = 1e30
# From the users' (N, K) unitary spectra to what the antennas send in (N, Nt) samples.
_Precode = Callable[[np.ndarray], np.ndarray]


@dataclass
class WidebandSolver(SegmentSolver):
    """Gives the precoder each OFDM symbol, or each overlapping window as if it were one."""

    _taps: np.ndarray = field(default_factory=lambda: np.empty(0), init=False)
    _precode: _Precode | None = field(default=None, init=False)

    def __call__(
        self, taps: np.ndarray, symbols: np.ndarray, history: int, lookahead: int
    ) -> Iterable[np.ndarray]:
        users = taps.any(axis=(0, 2))
        if not users.any():
            return super().__call__(taps, symbols, history, lookahead)
        symbols = symbols.compress(users, axis=1)
        symbols[~np.isfinite(symbols)] = 0
        parts = symbols.view(np.float32)
        parts.clip(-_LARGEST_PART, _LARGEST_PART, out=parts)
        taps = taps.compress(users, axis=1)
        if self.signal.subcarriers:
            return self._symbols(taps, symbols)
        return self._windows(taps, symbols, history, len(symbols) - lookahead)

    def _symbols(self, taps: np.ndarray, grid: np.ndarray) -> Iterator[np.ndarray]:
        length = self.signal.subcarriers
        powers = np.zeros(length)
        powers[list(self.signal.used) or slice(None)] = 1
        precode = self._prepared(taps, powers, powers > 0)
        for start in range(0, len(grid), length):
            yield precode(grid[start : start + length])

    def _windows(
        self, taps: np.ndarray, signals: np.ndarray, first: int, end: int
    ) -> Iterator[np.ndarray]:
        link = self.signal.link(*taps.shape[1:])
        step = link.windows().step()
        context = link.windows().context()
        length = fft.next_fast_len(step + 2 * context)
        beyond = (np.abs(fft.fftfreq(length)) - self.signal.bandwidth / 2) / link.band_transition()
        # A sharp edge would ring far beyond the context.
        weights = np.sin(np.pi / 2 * np.clip(1 - beyond, 0, 1), dtype=np.float32) ** 2
        inside = beyond <= 0
        precode = self._prepared(taps, inside / inside.mean(), weights > 0)
        for start in range(first, end, step):
            count = min(step, end - start)
            earlier = min(start, context)
            known = signals[start - earlier : start + count + context]
            window = np.zeros((length, signals.shape[1]), np.complex64)
            window[context - earlier :][: len(known)] = known
            spectra = fft.fft(window, axis=0, norm="ortho") * weights[:, None]
            yield precode(spectra)[context : context + count]

    def _prepared(self, taps: np.ndarray, powers: np.ndarray, carried: np.ndarray) -> _Precode:
        """Each channel has one gain, which suits signals with `powers` by bin."""
        if self._precode is None or not np.array_equal(taps, self._taps):
            problem = self._problem(taps, np.zeros((0, taps.shape[1])))
            with one_blas_thread():
                if self._is_linear():
                    self._precode = self._linear(problem, powers, np.flatnonzero(carried))
                else:
                    self._precode = self._own(problem, powers)
            self._taps = taps
        return self._precode

    def _linear(self, problem: Problem, powers: np.ndarray, bins: np.ndarray) -> _Precode:
        assert isinstance(self.precoder, Linear)
        matrices = self.precoder.band_matrices(problem, powers, bins)

        def precode(spectra: np.ndarray) -> np.ndarray:
            sent = np.zeros((len(spectra), matrices.shape[1]), np.complex64)
            with one_blas_thread():
                sent[bins] = apply(matrices, spectra[bins])
            values = fft.ifft(sent, axis=0, norm="ortho", overwrite_x=True)
            return self._output_dac.round(values)

        return precode

    def _own(self, problem: Problem, powers: np.ndarray) -> _Precode:
        gain = 1.0
        if has_amplitude(self._output_dac):
            gain = gain_for_spectrum(self._checked_solution, problem, powers, self._output_dac)

        def precode(spectra: np.ndarray) -> np.ndarray:
            with one_blas_thread():
                values = self._checked_solution(replace(problem, symbols=spectra.astype(complex)))
            return self._output_dac.round(gain * values)

        return precode
