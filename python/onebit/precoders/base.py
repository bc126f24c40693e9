# SPDX-License-Identifier: GPL-3.0-or-later
"""The base class of precoders, and the problem that they solve."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _native
from ..phy.modulation import Modulation
from ..phy.transmitter.dac import IDEAL, Dac, dac_with

MODES = {
    "waveform": "waveforms",
    "qam": "QAM",
    "phases": "more than four phases",
    "bits": "more than one bit",
    "ofdm": "OFDM",
}


@dataclass(frozen=True)
class Problem:
    """Symbol vectors that share a channel, without idle users and at a standard scale.

    Attributes:
        channel: (K, Nt), scaled so that its RMS entry is 1. For OFDM it is (L, K, Nt), with that
            power in all taps together.
        symbols: (T, K), of modulus 1 for PSK. For QAM they are one block, and for OFDM one
            symbol, by subcarrier; in those two, a user that is idle only in part has 0 there.
            A waveform comes as it was given, but at a power of 1 for ideal DACs or more
            bits. Its zeros are values to deliver. One through echoes comes in overlapping
            windows, each as if it were an OFDM symbol, and zero outside its band.
        modulation: the users' constellation, or one without points that `is_waveform`.
        noise_variance: on the channel's scale, or NaN unless the precoder `uses_snr`.
        phases, bits: of the DACs; 4 and 1 are one bit.
    """

    channel: np.ndarray
    symbols: np.ndarray
    modulation: Modulation
    noise_variance: float = math.nan
    phases: int = 4
    bits: int = 1

    @property
    def dac(self) -> Dac:
        """The DACs, with their `levels`, their `power`, and `round(values)` for the nearest."""
        return dac_with(self.phases, self.bits)


class Precoder:
    """Subclass this and write `solve` to use your algorithm wherever a name is accepted.

        class MatchedFilter(onebit.Precoder):
            def solve(self, problem):
                return problem.symbols @ problem.channel.conj()

    Attributes:
        uses_snr: set it to get `problem.noise_variance`; callers must then give `snr_db`.
        quantized: clear it to send the values themselves, through an ideal DAC. They are
            scaled to the mean power of the other precoders.
        modes: what it handles beside one-bit PSK on one carrier: "qam", "phases", "ofdm".
            A precoder of your own gets waveforms and more bits even if they are not listed.
        repeatable: set it if a vector's output depends only on that vector and the channel. Each
            distinct PSK vector is then solved once for a channel, and copied when it comes again.
        max_antennas: more are refused before any work.
        language: what it is written in, which a sweep states beside its time.
    """

    uses_snr = False
    quantized = True
    modes: Collection[str] = ()
    repeatable = False
    max_antennas = _native.MAX_ANTENNAS
    language = "Python"

    @cached_property
    def name(self) -> str:
        """The label in tables and plots: the class's name, unless you set another."""
        return type(self).__name__

    def solve(self, problem: Problem) -> np.ndarray:
        """Returns (T, Nt) complex values, in time; the DACs send the nearest that they can.

        With more than one bit the values are first brought to full power, unless they are levels.
        """
        raise NotImplementedError(f"{type(self).__name__} must define solve(self, problem)")


def output_dac(precoder: Precoder, dac: Dac) -> Dac:
    """Returns the DAC that a precoder's output is made for, on a link that has `dac`."""
    return dac if precoder.quantized else IDEAL
