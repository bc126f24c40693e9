# SPDX-License-Identifier: GPL-3.0-or-later
import threading
from typing import Any

from .. import _checks, _native
from .._batch import link_format
from ..modulation import get_modulation
from ..precoders.base import Precoder
from ..precoders.registry import SHARED, get_precoder, make_solver


class onebit_precoder(_native.PrecoderBlock):
    """Vectors of K symbols to Nt values +-1+-j, for the channel in `csi` tags or messages.

    The work is done in C++. Before the first valid estimate the output is zero.

    Args:
        algorithm: one of `algorithms()`, or a `Precoder`.
        vector_output: False gives a scalar port for each antenna, as radio sinks need.
        num_threads: 0 uses all cores.
        max_batch: bounds the latency: the most items precoded at once, with an output buffer
            for two such batches. 0 sizes batches and buffers for the highest rate.
        snr_db, polish, **options: as in `precode`.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        modulation: Any,
        algorithm: str | Precoder = "nl1p",
        vector_output: bool = True,
        num_threads: int = 0,
        *,
        max_batch: int = 0,
        snr_db: float | None = None,
        polish: bool = False,
        **options: Any,
    ) -> None:
        constellation = get_modulation(modulation)
        precoder = get_precoder(algorithm, **options)
        super().__init__(
            link_format(num_users, num_antennas, constellation),
            make_solver(precoder, constellation, num_threads, snr_db, polish),
            _checks.flag("vector_output", vector_output),
            _checks.integer("max_batch", max_batch, 0, 2**20),
        )
        self._settings: dict[str, Any] = {
            "precoder": precoder,
            "modulation": constellation,
            "num_threads": num_threads,
            "snr_db": snr_db,
            "polish": polish,
        }
        self._settings_lock = threading.Lock()

    def algorithm(self) -> str:
        return self._settings["precoder"].name

    def quantized(self) -> bool:
        """False if the algorithm needs an ideal DAC."""
        return self._settings["precoder"].quantized

    def set_algorithm(self, algorithm: str | Precoder, **options: Any) -> None:
        """Replaces the algorithm and its own options; `snr_db` and `polish` stay unless given.

        The statistics start afresh, so that they describe the new algorithm.
        """
        shared = {name: options.pop(name) for name in SHARED if name in options}
        self._change(precoder=get_precoder(algorithm, **options), **shared)
        self.reset_statistics()

    def snr_db(self) -> float | None:
        return self._settings["snr_db"]

    def set_snr_db(self, snr_db: float | None) -> None:
        self._change(snr_db=snr_db)

    def _change(self, **changes: Any) -> None:
        with self._settings_lock:
            settings = self._settings | changes
            self._set_solver(make_solver(**settings))
            self._settings = settings
