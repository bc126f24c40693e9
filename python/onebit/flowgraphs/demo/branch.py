# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's link. All precoders get the same pictures, channels and noise.

Any change of settings makes new flowgraphs, so nothing on show can be left from earlier ones.
"""

import math
import threading
import time
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..._support.random import Purpose, generator
from ...blocks.link.channel_tagger import channel_tagger
from ...blocks.link.fading_channel import fading_channel
from ...blocks.link.onebit_dac import onebit_dac
from ...blocks.link.onebit_precoder import onebit_precoder
from ...blocks.link.psk import psk_mapper
from ...blocks.link.qam import qam_mapper
from ...blocks.runtime.block import PythonBlock, numpy_lock, vector
from ...blocks.runtime.faults import faults
from ...phy.measurement.latest_symbols import LatestSymbols
from ...phy.measurement.metrics import safety_margin
from ...phy.modulation import Modulation, get_modulation
from ...phy.receiver.qam_scale import blind_qam_scale
from ...phy.settings import LinkSettings
from ...phy.transmission import noise
from .pictures import PictureLabels

COHERENCE = 100
VECTORS_PER_SECOND = 6000
_KEPT_VECTORS = 3000


class View(NamedTuple):
    """What a panel shows: the last half second, or as many vectors from a slow precoder."""

    ber: float
    margin: float
    symbols: np.ndarray
    pictures: np.ndarray


class _users(PythonBlock, gr.sync_block):
    """The users' receivers. They add their own noise, so that the margin is the true channel's."""

    _work_lock = numpy_lock

    def __init__(self, sent_pictures: PictureLabels, modulation: Modulation, snr_db: float) -> None:
        self._sent_pictures = sent_pictures
        self._modulation = modulation
        self._snr_db = snr_db
        length, users = sent_pictures.labels.shape
        self._rng = generator(0, Purpose.NOISE)
        self._lock = threading.Lock()
        self._decided = np.zeros((length, sent_pictures.shown), dtype=np.uint8)
        self._waiting: np.ndarray = np.empty((0, users), dtype=np.complex64)
        self._figures: np.ndarray = np.empty((0, 2))  # each recent vector's BER and margin
        self._symbols = LatestSymbols(modulation)
        self.vectors = 0
        super().__init__([vector(np.complex64, users)], None)

    def view(self) -> View | None:
        with self._lock:
            figures = self._figures
            decided = self._decided.copy()
            count = self.vectors
        if not count:
            return None
        ber, margin = figures.mean(axis=0)
        pictures = self._sent_pictures.pictures(decided, count)
        return View(ber, margin, self._symbols.scaled(), pictures)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._waiting = np.concatenate([self._waiting, inputs[0]])
        # QAM's scale takes a whole block. PSK is shown at once, however slowly it comes.
        while len(self._waiting) >= (COHERENCE if self._modulation.is_qam else 1):
            clean, self._waiting = np.split(self._waiting, [COHERENCE])
            self._receive(clean)
        return len(inputs[0])

    def _receive(self, clean: np.ndarray) -> None:
        modulation = self._modulation
        count, users = clean.shape
        places = (self.vectors + np.arange(count)) % len(self._decided)
        sent = self._sent_pictures.labels[places]
        received = clean + noise(self._rng, clean.shape, self._snr_db)
        if modulation.is_qam:
            received /= blind_qam_scale(received, modulation)
        decided = modulation.decide(received)
        # A channel that passes the values as they are.
        identity = np.sqrt(2 * users) * np.eye(users)
        margins = safety_margin(identity, modulation.map(sent), clean, modulation)
        bers = modulation.bit_errors(sent, decided).mean(axis=1) / modulation.bits_per_symbol
        with self._lock:
            self._figures = np.concatenate([self._figures, np.c_[bers, margins]])[-_KEPT_VECTORS:]
            self._symbols.add(received)
            self._decided[places] = decided[:, : self._decided.shape[1]]
            self.vectors += count


class Branch(gr.top_block):
    """One precoder's link. Each has its own, so that a slow one holds up no other."""

    def __init__(self, settings: LinkSettings, sent_pictures: PictureLabels) -> None:
        super().__init__("demo")
        users = settings.num_users
        antennas = settings.num_antennas
        modulation = get_modulation(settings.modulation)
        options = {"snr_db": settings.snr_db} | settings.options
        options |= {"num_threads": 1, "max_batch": 4 * COHERENCE, "coherence": COHERENCE}
        precoder = onebit_precoder(users, antennas, modulation, settings.algorithm, **options)
        self.dac = precoder.dac()
        dac = onebit_dac(antennas, "auto")
        self._probe = blocks.probe_signal_vc(antennas)
        self.users = _users(sent_pictures, modulation, settings.snr_db)
        self._chain: list[Any] = [
            (qam_mapper if modulation.is_qam else psk_mapper)(users, modulation),
            channel_tagger(users, antennas, settings.model, COHERENCE, settings.csi_error),
            precoder,
            dac,
            fading_channel(users, antennas, math.inf),
            self.users,
        ]
        self.connect(_paced_labels(sent_pictures.labels), *self._chain)
        self.connect(dac, self._probe)

    def antennas(self) -> np.ndarray:
        """The latest vector that the DACs have sent."""
        return np.array(self._probe.level())

    def error(self) -> str:
        return next(faults(self._chain), "")


class _paced_labels(PythonBlock, gr.sync_block):
    def __init__(self, labels: np.ndarray) -> None:
        self._labels = labels
        self._due = 0.0
        super().__init__(None, [vector(np.uint8, labels.shape[1])])

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(len(outputs[0]), 3 * COHERENCE)
        time.sleep(max(self._due - time.monotonic(), 0))
        self._due = time.monotonic() + count / VECTORS_PER_SECOND
        places = self.nitems_written(0) + np.arange(count)
        outputs[0][:count] = self._labels.take(places, axis=0, mode="wrap")
        return count
