# SPDX-License-Identifier: GPL-3.0-or-later
import threading
from typing import Any

from ... import _streams
from ..._support import checks
from ...phy.batch import SignalFormat
from ...precoders.base import Precoder
from ...precoders.registry import default_algorithm, make_solver, split_options
from ..qt import has_window
from ..review.running import ReviewEntry
from .onebit_dac import dac_setting


class PrecoderBlock(_streams.PrecoderBlock):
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
        **options: Any,
    ) -> None:
        self._default_algorithm = default_algorithm(signal)
        precoder, shared = self._split(algorithm, options)
        settings: dict[str, Any] = {"precoder": precoder, "signal": signal, **shared}
        settings |= {"num_antennas": num_antennas, "num_threads": num_threads}
        settings["spare_gil"] = has_window()
        super().__init__(
            signal.link(num_users, num_antennas),
            make_solver(**settings),
            checks.flag("vector_output", vector_output),
            checks.integer("max_batch", max_batch, 0, 2**20),
            checks.integer("coherence", coherence, 1, 2**16),
        )
        self._settings: dict[str, Any] = settings
        self._settings_lock = threading.Lock()
        reviewed = {"modulation": signal.modulation, "coherence": coherence}
        reviewed["num_taps"] = signal.num_taps
        self._review_entry = ReviewEntry(self, "onebit_precoder", reviewed)
        self._update_review()

    def algorithm(self) -> str:
        return self._settings["precoder"].name

    def quantized(self) -> bool:
        """Whether the output is made for quantised DACs, and not for ideal ones."""
        return self._settings["precoder"].quantized

    def set_algorithm(self, algorithm: str | Precoder | None, **options: Any) -> None:
        """Replaces the algorithm and its own options; the shared ones stay unless given.

        The statistics start afresh, so that they describe the new algorithm.
        """
        precoder, shared = self._split(algorithm, options)
        self._change(precoder=precoder, **shared)
        self.reset_statistics()

    def switch_algorithm(self, algorithm: str | Precoder | None, **options: Any) -> None:
        """Like `set_algorithm`, but refuses one whose output would make the DAC end the run."""
        precoder, shared = self._split(algorithm, options)
        phases = self._settings.get("phases", 4)
        needed = shared.get("phases", phases) if precoder.quantized else 0
        if needed != (phases if self.quantized() else 0):
            for dac in self._review_entry.downstream("onebit_dac", "sign_packer"):
                if dac.settings.get("quantize", True) is True and dac.settings["phases"] != needed:
                    raise ValueError(f"{precoder.name} needs a DAC with {dac_setting(needed)}")
        self.set_algorithm(precoder, **shared)

    def snr_db(self) -> float | None:
        return self._settings.get("snr_db")

    def set_snr_db(self, snr_db: float | None) -> None:
        self._change(snr_db=snr_db)

    def _split(
        self, algorithm: str | Precoder | None, options: dict[str, Any]
    ) -> tuple[Precoder, dict[str, Any]]:
        return split_options(self._default_algorithm if algorithm is None else algorithm, options)

    def _change(self, **changes: Any) -> None:
        with self._settings_lock:
            settings = self._settings | changes
            self._set_solver(make_solver(**settings))
            self._settings = settings
            self._update_review()

    def _update_review(self) -> None:
        self._review_entry.settings |= {
            "phases": self._settings.get("phases", 4),
            "quantize": self.quantized(),
            "algorithm": self.algorithm(),
        }


class onebit_precoder(PrecoderBlock):
    """Turns vectors of K symbols into Nt values +-1+-j, for the `csi` in tags or messages.

    The work is done in C++. Before the first valid estimate the output is zero.

    Unless `signal_power` states a waveform's level, the block follows it in steps, each with a tag
    `signal_gain`. For that it looks 4096 / K items ahead, or up to a `tx_eob` tag.

    Args:
        modulation: a constellation, or "waveform" for any signals, which need `fit`, a linear
            precoder or your own.
        algorithm: one of `algorithms()`, or a `Precoder`. By default PSK gets "nl1p", QAM "amp"
            and a waveform "fit".
        vector_output: False gives a scalar port for each antenna, as radio sinks need.
        num_threads: 0 uses all cores.
        max_batch: bounds the latency: the most items precoded at once, with an output buffer
            for two such batches. 0 sizes batches and buffers for the highest rate.
        coherence: QAM is solved in blocks that end at a `csi` tag or after this many items.
            Each starts with a tag `qam_scale`.
        **options: `snr_db`, `polish`, `phases`, `signal_power` and the algorithm's own, as in
            `precode`.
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
        **options: Any,
    ) -> None:
        options |= {"vector_output": vector_output, "max_batch": max_batch, "coherence": coherence}
        signal = SignalFormat.of(modulation)
        super().__init__(num_users, num_antennas, signal, algorithm, num_threads, **options)
