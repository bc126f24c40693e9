# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays SigMF recordings side by side, each channel to one user."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..._support import checks
from ..._support.text import printable
from ...blocks.recording.reader import Recording
from ...blocks.runtime.block import WORK_DONE, PythonBlock, vector


class recording_player(PythonBlock, gr.sync_block):
    """Ends with the longest recording, and pads the others. With `repeat`, each starts again.

    Attributes:
        num_users: the recordings' channels together.
        sample_rate: the one that they state, or None.
    """

    def __init__(self, paths: Sequence[str], repeat: bool) -> None:
        recordings = list(map(Recording, paths))
        self._datasets = [recording.antennas for recording in recordings]
        for path, dataset in zip(paths, self._datasets, strict=True):
            if not dataset.count:
                raise ValueError(printable(f"{path} has no samples; play another recording"))
        rates = sorted(filter(None, {recording.sample_rate for recording in recordings}))
        if len(rates) > 1:
            listing = " and ".join(f"{rate:,.0f}" for rate in rates)
            raise ValueError(f"the recordings have {listing} samples a second; give all one rate")
        self.sample_rate = rates[0] if rates else None
        self.num_users = checks.users(sum(dataset.num_channels for dataset in self._datasets))
        self._repeat = repeat
        super().__init__(None, [vector(np.complex64, self.num_users)])

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        position = self.nitems_written(0)
        count = len(outputs[0])
        if not self._repeat:
            count = min(count, max(dataset.count for dataset in self._datasets) - position)
        if count <= 0:
            return WORK_DONE
        outputs[0][:count] = np.hstack(
            [self._read(index, position, count) for index in range(len(self._datasets))]
        )
        return count

    def _read(self, index: int, position: int, count: int) -> np.ndarray:
        dataset = self._datasets[index]
        samples = np.zeros((count, dataset.num_channels), dtype=np.complex64)
        done = 0
        while done < count and (self._repeat or position + done < dataset.count):
            part = dataset.read((position + done) % dataset.count, count - done)
            samples[done : done + len(part)] = part
            done += len(part)
        return samples
