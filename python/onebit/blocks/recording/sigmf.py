# SPDX-License-Identifier: GPL-3.0-or-later
"""Record and replay antenna streams with their tags."""

import os

import numpy as np
from gnuradio import gr

from ..._support import checks
from ..._support.files import dated
from ..runtime.block import WORK_DONE, PythonBlock, vector
from .reader import Recording
from .writer import RecordingWriter


class sigmf_sink(PythonBlock, gr.sync_block):
    """Writes antenna vectors and all tags to a SigMF recording.

    After a kill or a full disk, what was written can still be replayed. The metadata has the
    time of the first item, and the `sample_rate` and the `frequency` if they are given and not 0.

    Args:
        path: the recording's name. %F and %T stand for the date and the time.
        overwrite: replaces a recording of that name when the first item comes. Otherwise that
            name is refused.
    """

    def __init__(
        self,
        num_antennas: int,
        path: str | os.PathLike[str],
        sample_rate: float | None = None,
        frequency: float = 0.0,
        overwrite: bool = False,
    ) -> None:
        num_antennas = checks.antennas(num_antennas)
        overwrite = checks.flag("overwrite", overwrite)
        self._writer = RecordingWriter(dated(path), num_antennas, overwrite)
        if sample_rate is not None and sample_rate != 0:
            self.set_sample_rate(sample_rate)
        if checks.number("frequency", frequency, 0, 1e12):
            self._writer.set_frequency(float(frequency))
        self._failed = False
        super().__init__([vector(np.complex64, num_antennas)], None)

    def path(self) -> str:
        """The recording's name, with any date and time filled in."""
        return str(self._writer.stem)

    def set_sample_rate(self, sample_rate: float) -> None:
        """Corrects the rate in the metadata, which has one for the whole recording."""
        self._writer.set_sample_rate(checks.number("sample_rate", sample_rate, 1, 1e12))

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        first = self.nitems_read(0)
        count = len(inputs[0])
        tags = self.gateway.get_tags_in_window(0, 0, count)
        if self._failed:
            raise OSError("an earlier write failed; make a new sigmf_sink")
        self._failed = True
        self._writer.append(inputs[0], [(tag.offset - first, tag.key, tag.value) for tag in tags])
        self._failed = False
        return count

    def stop(self) -> bool:
        try:
            # After a failed write the checksums would be wrong.
            if not self._failed:
                self._writer.finish()
        except OSError as fault:
            self._record_fault(fault)
        finally:
            self._writer.release()
        return super().stop()


class sigmf_source(PythonBlock, gr.sync_block):
    """Replays a recording bit for bit, with its tags. A damaged one raises ValueError at once.

    Other tools' recordings, archives and collections play too. Integers are scaled to a full
    scale of 1, and a collection's recordings are the antennas, in its order.
    """

    def __init__(
        self, num_antennas: int, path: str | os.PathLike[str] | Recording, repeat: bool = False
    ) -> None:
        self._repeat = checks.flag("repeat", repeat)
        self._recording = path if isinstance(path, Recording) else Recording(path)
        self._position = 0
        recorded = self._recording.antennas.num_channels
        if checks.antennas(num_antennas) != recorded:
            checks.refuse("num_antennas", num_antennas, f"{recorded}, as in {path}")
        super().__init__(None, [vector(np.complex64, recorded)])

    def start(self) -> bool:
        if self._recording.antennas.unfinished:
            self._warn(
                f"the recording was cut off; replaying its {self._recording.antennas.count:,} "
                "whole items"
            )
        return super().start()

    def sample_rate(self) -> float | None:
        """The rate that the recording states, or None."""
        return self._recording.sample_rate

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._repeat and self._position == self._recording.antennas.count:
            self._position = 0
        vectors = self._recording.antennas.read(self._position, len(outputs[0]))
        outputs[0][: len(vectors)] = vectors
        shift = self.nitems_written(0) - self._position
        for offset, key, value in self._recording.tags(
            self._position, self._position + len(vectors)
        ):
            self.gateway.add_item_tag(0, offset + shift, key, value)
        self._position += len(vectors)
        return len(vectors) or WORK_DONE
