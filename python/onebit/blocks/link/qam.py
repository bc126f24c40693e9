# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM's mapper and decision. Unlike PSK, the users must know the constellation's scale."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._support import checks
from ...phy.modulation import Modulation, get_qam, unscaled
from ...phy.receiver.qam_scale import (
    checked_pilots,
    estimate_qam_scale,
    qam_pilots,
    repeats_a_point,
)
from ..runtime.block import PythonBlock, numpy_lock, user_ports
from ..runtime.regrouping import Regrouping
from ..runtime.tagged_matrix import TaggedMatrix
from ..runtime.tags import QAM_SCALE
from .psk import check_labels


class qam_mapper(PythonBlock, gr.basic_block):
    """Maps vectors of K labels to vectors of K symbols of unit mean energy.

    Args:
        pilots: this many known vectors are put at the start of every `coherence` output vectors,
            for a `qam_decision` with the same two numbers.
    """

    _work_lock = numpy_lock

    def __init__(
        self, num_users: int, modulation: Any, pilots: int = 0, coherence: int = 10
    ) -> None:
        num_users = checks.users(num_users)
        self._modulation = get_qam(modulation, "for PSK use psk_mapper")
        self._coherence = checks.integer("coherence", coherence, 1, 2**16)
        pilots = checked_pilots(self._modulation, self._coherence, pilots, False)
        self._pilots = qam_pilots(num_users, self._modulation, pilots)
        settings = {"modulation": self._modulation, "pilots": pilots, "coherence": self._coherence}
        super().__init__(*user_ports(num_users, np.uint8, np.complex64), **settings)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        places = (self.nitems_written(0) + np.arange(len(outputs[0]))) % self._coherence
        data = np.flatnonzero(places >= len(self._pilots))[: len(inputs[0])]
        known = np.flatnonzero(places < len(self._pilots))
        check_labels(inputs[0][: len(data)], self._modulation, self._wiring)
        outputs[0][known] = self._pilots[places[known]]
        outputs[0][data] = self._modulation.map(inputs[0][: len(data)])
        tags = self.gateway.get_tags_in_window(0, 0, len(data))
        _forward(self, tags, self.nitems_written(0) + data)
        self.consume(0, len(data))
        return int(data[-1]) + 1 if len(data) else len(places)


class qam_decision(Regrouping):
    """Decides vectors of K values as labels, on the scale in `qam_scale` tags, which it removes.

    Args:
        pilots: if not 0, the scale is estimated instead for every `coherence` vectors, starting
            from this many pilots at their head, which are dropped.
        blind: estimates it for every `coherence` vectors from their values alone. Like pilots,
            that holds the labels back until their block is complete. Scramble the data: in a run
            of equal labels the last good scale must serve, with a warning.
    """

    _work_lock = numpy_lock

    def __init__(
        self,
        num_users: int,
        modulation: Any,
        pilots: int = 0,
        coherence: int = 10,
        blind: bool = False,
    ) -> None:
        num_users = checks.users(num_users)
        self._modulation = get_qam(modulation, "for PSK use psk_decision")
        coherence = checks.integer("coherence", coherence, 1, 2**16)
        pilots = checked_pilots(self._modulation, coherence, pilots, blind)
        self._pilots = qam_pilots(num_users, self._modulation, pilots)
        self._estimates = pilots or blind
        self._last_scale: np.ndarray = np.zeros((1, num_users), np.complex64)  # from varied labels
        settings = {"modulation": self._modulation, "pilots": pilots, "coherence": coherence}
        ports = user_ports(num_users, np.complex64, np.uint8)
        super().__init__(*ports, coherence, blind=blind, **settings)
        self._tagged = TaggedMatrix(
            QAM_SCALE, (1, num_users), self._log, self._wiring, "a QAM precoder"
        )

    def bad_tags(self) -> int:
        """The number of scale tags refused; the last good scale stayed."""
        return self._tagged.refused()

    def stop(self) -> bool:
        self._tagged.warn_if_missing()
        return super().stop()

    def take(self, items: np.ndarray, ending: bool) -> int:
        first = self.nitems_read(0)
        used = super().take(items, ending) if self._estimates else len(items)
        tags = self.gateway.get_tags_in_window(0, 0, used)
        blocks, places = np.divmod(first + np.arange(used), len(self._group))
        data = len(self._group) - len(self._pilots)
        _forward(self, tags, blocks * data + np.maximum(places - len(self._pilots), 0))
        if not self._estimates:
            scales = self._tagged.rows(tags, first, used)
            self._queue_output(self._modulation.decide(unscaled(items, scales)))
        return used

    def convert(self, group: np.ndarray, tags: list[tuple[Any, Any, Any]]) -> None:
        data = group[len(self._pilots) :]
        if len(data) == 0:
            return
        scale = estimate_qam_scale(group, self._modulation, self._pilots)
        labels = self._modulation.decide(unscaled(data, scale))
        if not len(self._pilots):
            repeating = warn_of_repeats(self, labels, data, self._modulation)
            if repeating.any():
                scale = np.where(repeating & (self._last_scale != 0), self._last_scale, scale)
                labels = self._modulation.decide(unscaled(data, scale))
            self._last_scale = np.where(repeating, self._last_scale, scale)
        self._queue_output(labels)

    def _least_input(self) -> int:
        return super()._least_input() if self._estimates else 1


def warn_of_repeats(
    block: Any, labels: np.ndarray, values: np.ndarray, modulation: Modulation
) -> np.ndarray:
    """Warns of the users whose (T, K) labels defeat a blind estimate, and returns their mask."""
    repeating = repeats_a_point(labels, modulation.order) & values.any(axis=0)
    if repeating.any():
        block._warn(
            f"user {repeating.argmax()} repeats one QAM symbol, which does not show the scale, so "
            "its bits may be wrong; scramble the data before the mapper"
        )
    return repeating


def _forward(block: Any, tags: list[Any], offsets: np.ndarray) -> None:
    """Forwards all tags but the scale. `offsets` has each read item's place in the output."""
    for tag in (tag for tag in tags if not pmt.eq(tag.key, QAM_SCALE)):
        offset = int(offsets[tag.offset - block.nitems_read(0)])
        block.gateway.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
