# SPDX-License-Identifier: GPL-3.0-or-later
"""Splits what users receive into their signal and everything else, as a stream goes by."""

import math

import numpy as np

from ... import _native


class DistortionTally:
    """Sums each user's error after a real gain, fitted to every `coherence` items or to all."""

    def __init__(self, num_users: int, coherence: int) -> None:
        self._coherence = coherence or 2**62
        self._place = 0  # in the block
        self.items = 0
        self.bad_samples = 0
        # The sent energy, the correlation and the received energy of the block in progress.
        self._open_block = np.zeros((3, 1, num_users))
        self._totals = np.zeros((3, num_users))  # of whole blocks, as `_energies` gives them

    def reset(self) -> None:
        """Forgets the sums, but not where the blocks begin."""
        self.items = 0
        self._open_block[:] = 0
        self._totals[:] = 0

    def add(self, sent: np.ndarray, received: np.ndarray) -> None:
        """Takes the next (T, K) of each. A pair with NaN or infinity counts as zeros."""
        left = self._coherence - self._place
        blocks, left_out = _native.block_sums(sent, received, left, self._coherence)
        self.bad_samples += left_out
        blocks[:, :1] += self._open_block
        self.items += len(sent)
        self._place = (self._place + len(sent)) % self._coherence
        whole = blocks.shape[1] - bool(self._place)
        self._totals += _energies(blocks[:, :whole], self._coherence)
        self._open_block = blocks[:, whole:].sum(axis=1, keepdims=True)

    def squared_evm(self) -> tuple[float, np.ndarray]:
        """Returns the error's power over the signal's, for all users and for each.

        A user who was sent only zeros has NaN, and is left out of the whole.
        """
        unfinished = _energies(self._open_block, min(self._place, self.items))
        sent, signal, error = self._totals + unfinished
        each = np.divide(error, signal, out=np.full(len(sent), np.inf), where=signal > 0)
        each[sent == 0] = np.nan
        return float(np.nansum(each * sent) / (sent.sum() or math.nan)), each


def _energies(blocks: np.ndarray, length: int) -> np.ndarray:
    """Returns each user's sent energy, and the energies of its signal and error as received."""
    sent, correlation, received = blocks
    fitted = np.divide(correlation**2, sent, out=np.zeros_like(sent), where=sent > 0)
    # The fit takes one of the error's 2 x length real dimensions for signal.
    error = np.maximum(received - fitted, 0) * (1 + (sent > 0) / (2 * length - 1))
    return np.sum([sent, received - error, error], axis=1)
