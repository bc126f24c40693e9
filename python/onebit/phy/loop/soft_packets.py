# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft bits of packets of one known length, whatever their CRC says: for a user's code."""

from collections.abc import Iterator

import numpy as np

# In bits, as in packets.py: the count that starts a frame, and what surrounds a packet.
_CARRIED, _PREFIX, _CRC = 16, 32, 32


class SoftUnpacker:
    def __init__(self, packet_bytes: int) -> None:
        self._record = _PREFIX + 8 * packet_bytes + _CRC
        self._begun, self._next_frame = np.empty(0, dtype=np.float32), -1

    def read(self, frame: int, soft: np.ndarray) -> Iterator[np.ndarray]:
        """From a frame's descrambled soft bits, those of each packet that ends in it."""
        count, stream = soft[:_CARRIED], soft[_CARRIED:]
        most = min(self._record, len(stream)) // 8
        if frame == self._next_frame:
            # The count has no code, but it can only be this or, after padding, 0.
            due = min((self._record - len(self._begun)) // 8, most)
            goes_on = self._likeliest(count, stream, np.array([0, due]))
            stream = np.concatenate([self._begun, stream]) if goes_on else stream
        else:
            carried = 8 * self._likeliest(count, stream, np.arange(most + 1))
            if carried == len(stream):
                return
            stream = stream[carried:]
        self._next_frame = frame + 1
        while len(stream) >= self._record:
            record, stream = np.split(stream, [self._record])
            # Padding is zeros, where a length, a count and a CRC have about 20 ones.
            if np.count_nonzero(record[:_PREFIX] > 0) + np.count_nonzero(record[-_CRC:] > 0) >= 8:
                yield record[_PREFIX:-_CRC]
        self._begun = stream

    def _likeliest(self, count: np.ndarray, stream: np.ndarray, choices: np.ndarray) -> int:
        """Of the counts of carried bytes: by its own bits, and by what follows those bytes."""
        following = np.pad(stream, (0, 16))[8 * choices[:, None] + np.arange(16)]
        length = np.array([(self._record - _PREFIX - _CRC) // 8])
        a_record_or_padding = np.maximum(_fit(following, length), _fit(following, 0 * length))
        return int(choices[np.argmax(_fit(count, choices) + a_record_or_padding)])


def _fit(soft: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The log-likelihood of 16-bit numbers, against that of any bits."""
    bits = np.unpackbits(numbers.astype(">u2").view(np.uint8)).reshape(-1, 16)
    return (np.log(2) - np.logaddexp(0, np.where(bits, -soft, soft))).sum(axis=-1)
