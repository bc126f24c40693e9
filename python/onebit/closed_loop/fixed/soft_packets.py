# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft bits of packets of one known length, whatever their CRC says: for a user's code."""

from collections.abc import Iterator

import numpy as np

# In bits, as in packets.py.
_CARRIED = 16  # the count that starts a frame
_PREFIX = 32  # before a packet
_CRC = 32  # after it
# The log-likelihood by which a count of 0, or the one that is due, is preferred to any other.
_EXPECTED = 6


class SoftUnpacker:
    def __init__(self, packet_bytes: int) -> None:
        self._record = _PREFIX + 8 * packet_bytes + _CRC
        self._partial_record: np.ndarray = np.empty(0, dtype=np.float32)
        self._next_frame = -1

    def read(self, frame: int, soft: np.ndarray) -> Iterator[np.ndarray]:
        """Yields the soft bits of each packet that ends in a frame's descrambled soft bits."""
        count = soft[:_CARRIED]
        stream = soft[_CARRIED:]
        # In bytes: what the record that the last frame began still lacks.
        due = min(self._record - len(self._partial_record), len(stream)) // 8
        continues = frame == self._next_frame and len(self._partial_record) > 0
        carried = self._carried(count, stream, due if continues else 0)
        if continues and carried == due:
            stream = np.concatenate([self._partial_record, stream])
        elif 8 * carried == len(stream):
            return
        else:
            stream = stream[8 * carried :]
        self._next_frame = frame + 1
        while len(stream) >= self._record:
            record, stream = np.split(stream, [self._record])
            # Padding is zeros, where a length, a count and a CRC have about 20 ones.
            if np.count_nonzero(record[:_PREFIX] > 0) + np.count_nonzero(record[-_CRC:] > 0) >= 8:
                yield record[_PREFIX:-_CRC]
        self._partial_record = stream

    def _carried(self, count: np.ndarray, stream: np.ndarray, due: int) -> int:
        """Decides the count of carried bytes. It has no code, so what follows them helps."""
        choices = np.arange(min(self._record, len(stream)) // 8 + 1)
        following = np.pad(stream, (0, 16))[8 * choices[:, None] + np.arange(16)]
        fits = _fit(following, np.array([(self._record - _PREFIX - _CRC) // 8]))
        if due:  # Padding may follow it.
            fits[due] = max(fits[due], _fit(following[due], choices[:1])[0])
        fits[[0, due]] += _EXPECTED
        return int(np.argmax(fits + _fit(count, choices)))


def _fit(soft: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Returns the log-likelihood of 16-bit numbers, against that of any bits."""
    bits = np.unpackbits(numbers.astype(">u2").view(np.uint8)).reshape(-1, 16)
    return (np.log(2) - np.logaddexp(0, np.where(bits, -soft, soft))).sum(axis=-1)
