# SPDX-License-Identifier: GPL-3.0-or-later
import threading
from functools import partial
from typing import Any

from ... import _streams
from ..._support import checks
from ...phy.batch import SignalFormat
from ...phy.transmitter.dac import IDEAL, Dac
from ...phy.transmitter.sign_bits import checked_bitorder
from ...precoders.base import Precoder, output_dac
from ...precoders.registry import default_algorithm, make_solver, split_options
from ...precoders.shared_options import DEFAULTS, SharedOptions
from ..qt import has_window
from ..runtime.contracts import ReportsFaults, ReportsMargins
from ..runtime.wiring import Wiring
from .onebit_dac import dac_setting


class PrecoderBlock(_streams.PrecoderBlock, ReportsFaults, ReportsMargins):
    """The C++ block, with its algorithm chosen and changed by name."""

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        signal: SignalFormat,
        algorithm: str | Precoder | None,
        num_threads: int,
        *,
        vector_output: bool = True,
        max_batch: int = 0,
        coherence: int = 10,
        packing: _streams.BitOrder | None = None,
        **options: Any,
    ) -> None:
        self._default_algorithm = default_algorithm(signal, options.get("bits", 1))
        precoder, given = self._split(algorithm, options)
        shared = DEFAULTS.updated(given)
        self._make_solver = partial(
            make_solver,
            signal=signal,
            num_antennas=num_antennas,
            num_threads=num_threads,
            spare_gil=has_window(),
            num_users=checks.users(num_users),
        )
        super().__init__(
            signal.link(num_users, num_antennas),
            self._make_solver(precoder, shared=shared),
            checks.flag("vector_output", vector_output),
            checks.integer("max_batch", max_batch, 0, 2**20),
            checks.integer("coherence", coherence, 1, 2**16),
            packing,
        )
        self._setter_lock = threading.Lock()
        settings = {
            "modulation": signal.modulation,
            "coherence": coherence,
            "num_taps": signal.num_taps,
            "bandwidth": signal.bandwidth,
        }
        self._wiring = Wiring(self, "onebit_precoder", settings)
        self._remember(precoder, shared)

    def algorithm(self) -> str:
        return self._precoder.name

    def quantized(self) -> bool:
        """Whether the output is made for quantised DACs, and not for ideal ones."""
        return self._precoder.quantized

    def set_algorithm(self, algorithm: str | Precoder | None, **options: Any) -> None:
        """Replaces the algorithm and its own options; the shared ones stay unless given.

        The statistics start afresh, so that they describe the new algorithm.
        """
        self._change(*self._split(algorithm, options))
        self.reset_statistics()

    def switch_algorithm(self, algorithm: str | Precoder | None, **options: Any) -> None:
        """Like `set_algorithm`, but refuses one whose output would make the DAC end the run."""
        precoder, given = self._split(algorithm, options)
        needed = output_dac(precoder, self._shared.updated(given).dac)
        if needed != self.dac():
            for node in self._wiring.downstream("onebit_dac", "sign_packer", "sign_writer"):
                if node.settings["dac"] not in (needed, IDEAL):
                    raise ValueError(f"{precoder.name} needs a DAC with {dac_setting(needed)}")
        self.set_algorithm(precoder, **given)

    def snr_db(self) -> float | None:
        return self._shared.snr_db

    def set_snr_db(self, snr_db: float | None) -> None:
        self._change(None, {"snr_db": snr_db})

    def dac(self) -> Dac:
        """The DAC that the output is made for."""
        return output_dac(self._precoder, self._shared.dac)

    def _split(
        self, algorithm: str | Precoder | None, options: dict[str, Any]
    ) -> tuple[Precoder, dict[str, Any]]:
        return split_options(self._default_algorithm if algorithm is None else algorithm, options)

    def _change(self, precoder: Precoder | None, given: dict[str, Any]) -> None:
        """Takes other shared options, and another precoder unless that is None."""
        with self._setter_lock:
            if precoder is None:
                precoder = self._precoder
            shared = self._shared.updated(given)
            self._set_solver(self._make_solver(precoder, shared=shared))
            self._remember(precoder, shared)

    def _remember(self, precoder: Precoder, shared: SharedOptions) -> None:
        self._precoder = precoder
        self._shared = shared
        self._wiring.settings |= {"dac": self.dac(), "algorithm": precoder.name}


class onebit_precoder(PrecoderBlock):
    """Turns vectors of K symbols into Nt values +-1+-j, for the `csi` in tags or messages.

    The work is done in C++. Before the first valid estimate the output is zero.

    Unless `signal_power` states a waveform's level, the block follows it in steps, each with a tag
    `signal_gain`. For that it looks 4096 / K items ahead, or up to a `tx_eob` tag.

    With taps or a narrow band, up to `latency()` items wait in the block for those after them. A
    `tx_eob` tag or the end of the stream lets them go. Items and tags keep their offsets.

    Args:
        modulation: a constellation, or "waveform" for any signals, which need `fit`, a linear
            precoder or your own.
        algorithm: one of `algorithms()`, or a `Precoder`. By default PSK gets "nl1p", QAM "amp"
            and a waveform or more bits "fit".
        vector_output: False gives a scalar port for each antenna, as radio sinks need.
        num_threads: 0 uses all cores.
        max_batch: bounds the latency: the most items precoded at once, with an output buffer
            for two such batches. 0 sizes batches and buffers for the highest rate.
        coherence: QAM is solved in blocks that end at a `csi` tag or after this many items.
            Each starts with a tag `qam_scale`.
        packed_signs, bitorder: gives the bytes of a `sign_packer` in place of the values, which is
            faster.
        num_taps: for a waveform through echoes; `csi` then holds so many matrices.
        bandwidth, clean_bandwidth: a waveform's, as in `precode`.
        **options: `snr_db`, `polish`, `phases`, `bits`, `signal_power` and the algorithm's own,
            as in `precode`.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        modulation: Any,
        algorithm: str | Precoder | None = None,
        vector_output: bool = True,
        num_threads: int = 0,
        *,
        max_batch: int = 0,
        coherence: int = 10,
        packed_signs: bool = False,
        bitorder: str = "little",
        num_taps: int = 1,
        bandwidth: float = 1.0,
        clean_bandwidth: float | None = None,
        **options: Any,
    ) -> None:
        bitorder = checked_bitorder(bitorder)
        packs = checks.flag("packed_signs", packed_signs)
        super().__init__(
            num_users,
            num_antennas,
            SignalFormat.of(modulation, 0, num_taps, None, bandwidth, clean_bandwidth),
            algorithm,
            num_threads,
            vector_output=vector_output,
            max_batch=max_batch,
            coherence=coherence,
            packing=getattr(_streams.BitOrder, bitorder) if packs else None,
            **options,
        )
        if packs:
            self._wiring.settings["bitorder"] = bitorder
