# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM's mapper and decision. Unlike PSK, the users must know the constellation's scale."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._support import checks
from ..phy.estimation import estimate_qam_scale, qam_pilots
from ..phy.modulation import get_qam, unscaled
from .base import Guarded, in_turn, vector
from .symbols import check_labels
from .tagged_matrix import TaggedMatrix

QAM_SCALE = pmt.intern("qam_scale")


class _PilotBlocks(Guarded, gr.basic_block):
    """A stream in blocks of `coherence` vectors, of which the first `pilots` are known."""

    _turn = in_turn

    def __init__(
        self, num_users: int, modulation: Any, pilots: int, coherence: int, types: tuple[type, type]
    ) -> None:
        num_users, self._modulation = checks.users(num_users), get_qam(modulation)
        self._coherence = checks.integer("coherence", coherence, 1, 2**16)
        count = checks.integer("pilots", pilots, 0, self._coherence - 1)
        self._pilots = qam_pilots(num_users, self._modulation, count)
        super().__init__(
            [vector(types[0], num_users)],
            [vector(types[1], num_users)],
            modulation=self._modulation,
            pilots=count,
            coherence=self._coherence,
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _places(self, first: int, count: int) -> np.ndarray:
        return (first + np.arange(count)) % self._coherence

    def _forward(self, tags: list[Any], outputs_before: np.ndarray) -> None:
        for tag in (tag for tag in tags if not pmt.eq(tag.key, QAM_SCALE)):
            offset = self.nitems_written(0) + int(outputs_before[tag.offset - self.nitems_read(0)])
            self.gateway.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)


class qam_mapper(_PilotBlocks):
    """Vectors of K labels to vectors of K symbols of unit mean energy.

    Args:
        pilots: this many known vectors are put at the start of every `coherence` output vectors,
            for a `qam_decision` with the same two numbers.
    """

    def __init__(
        self, num_users: int, modulation: Any, pilots: int = 0, coherence: int = 10
    ) -> None:
        super().__init__(num_users, modulation, pilots, coherence, (np.uint8, np.complex64))

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        places = self._places(self.nitems_written(0), len(outputs[0]))
        data = np.flatnonzero(places >= len(self._pilots))[: len(inputs[0])]
        known = np.flatnonzero(places < len(self._pilots))
        check_labels(inputs[0][: len(data)], self._modulation, self._declaration)
        outputs[0][known] = self._pilots[places[known]]
        outputs[0][data] = self._modulation.map(inputs[0][: len(data)])
        self._forward(self.gateway.get_tags_in_window(0, 0, len(data)), data)
        self.consume(0, len(data))
        return int(data[-1]) + 1 if len(data) else len(places)


class qam_decision(_PilotBlocks):
    """Vectors of K received values to labels, on the scale in `qam_scale` tags, which it removes.

    Args:
        pilots: if not 0, the scale is estimated instead from this many pilots at the start of
            every `coherence` vectors, and they are dropped.
    """

    def __init__(
        self, num_users: int, modulation: Any, pilots: int = 0, coherence: int = 10
    ) -> None:
        super().__init__(num_users, modulation, pilots, coherence, (np.complex64, np.uint8))
        self._tagged = TaggedMatrix(
            QAM_SCALE, (1, self._pilots.shape[1]), self._log, self._declaration, "a QAM precoder"
        )
        self._received_pilots = np.zeros_like(self._pilots)

    def bad_tags(self) -> int:
        """Scale tags refused; the last good scale stayed."""
        return self._tagged.refused()

    def stop(self) -> bool:
        self._tagged.complain_if_missing()
        return super().stop()

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        received = inputs[0][: len(outputs[0])]
        tags = self.gateway.get_tags_in_window(0, 0, len(received))
        places = self._places(self.nitems_read(0), len(received))
        is_data = places >= len(self._pilots)
        scales = np.full_like(received, 1 + 1j)
        if len(self._pilots):
            for span in np.split(np.arange(len(places)), np.flatnonzero(places == 0)):
                known = span[~is_data[span]]
                self._received_pilots[places[known]] = received[known]
                scales[span] = estimate_qam_scale(self._received_pilots, self._pilots)
        else:
            for items in self._tagged.spans(tags, self.nitems_read(0), len(received)):
                scales[items] = 1 + 1j if self._tagged.value is None else self._tagged.value

        labels = self._modulation.decide(unscaled(received[is_data], scales[is_data]))
        outputs[0][: len(labels)] = labels
        self._forward(tags, is_data.cumsum() - is_data)
        self.consume(0, len(received))
        return len(labels)
