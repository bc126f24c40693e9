# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a user's pilots in a payload, and follows its phase and its level through the frame."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..phy.modulation import Modulation
from ..phy.receiver.gain import decision_directed_gain, least_squares_gain
from ..phy.receiver.synchronization import carrier, energy, match_known_symbols, phase_correction
from .pilots import GROUP

# The share of the energy of 64 pilots that must fit. Other symbols reach it once in 1e7 frames.
# More pilots need less, which leaves room for the phase to wander in their longer frame.
_DETECTION_THRESHOLD = 0.45
# In symbol rates: how far the beacon's carrier offset may be from the payload's.
_OFFSET_RANGE = 0.002
# Gaussian windows over which the signal is followed, with deviations of 8 and 2.5 groups.
_PILOT_WINDOW = np.exp(-0.5 * (np.arange(-34, 35) / 8) ** 2, dtype=np.float32)
_DECISION_WINDOW = np.exp(-0.5 * (np.arange(-10, 11) / 2.5) ** 2, dtype=np.float32)
# The symbols alone never put a group's power this far from its neighbours'.
_POWER_JUMP = 2.2


class Equalized(NamedTuple):
    kind: int  # the row of pilots that was found
    groups: np.ndarray  # (groups, GROUP), on the scale of the points
    levels: np.ndarray  # at which each group's signal arrived


def equalize(
    received: np.ndarray, pilots: np.ndarray, modulations: list[Modulation]
) -> Equalized | None:
    """Takes the pilots (kinds, groups) and the modulation of each kind of payload.

    Returns None if none of them is there, as when the frame serves only other users.
    """
    groups: np.ndarray = received.reshape(-1, GROUP)
    levels = _rms_levels(groups)
    groups = groups * (1 / levels[:, None])
    threshold = _DETECTION_THRESHOLD * (64 / len(groups)) ** 0.5
    match = match_known_symbols(
        groups[:, 0], pilots, 16 * len(groups), threshold, _OFFSET_RANGE * GROUP
    )
    if match is None:
        return None
    kind, offset = match
    modulation = modulations[kind]
    groups *= carrier(-offset / GROUP, len(received)).reshape(groups.shape)
    groups *= phase_correction(groups[:, 0] * pilots[kind].conj(), _PILOT_WINDOW)[:, None]
    if modulation.is_qam:
        groups *= 1 / max(_qam_gain(groups, pilots[kind], modulation), 1e-3)
    sent = modulation.nearest(groups)
    sent[:, 0] = pilots[kind]
    aligned = groups * sent.conj()
    fits = aligned.sum(axis=1) / (np.abs(sent) ** 2).sum(axis=1)
    corrections: np.ndarray = 1 / (_smoothed(fits)[:, None] + np.float32(1e-6))
    if not modulation.is_qam:
        corrections *= np.complex64(_centring_phase(aligned * corrections, modulation.order))
    return Equalized(kind, groups * corrections, levels * np.abs(fits))


def sinr_db(received: np.ndarray, sent: np.ndarray) -> float:
    """Returns the power of what was sent over that of all else, in what was received."""
    signal = float(np.vdot(sent, received).real) ** 2 / energy(sent)
    return 10 * math.log10(
        max(signal, 1e-30) / max(energy(received) - signal, 1e-6 * signal, 1e-20)
    )


def _smoothed(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, _DECISION_WINDOW, "same") / _window_sums(len(values))


@cache
def _window_sums(count: int) -> np.ndarray:
    return np.convolve(np.ones(count, dtype=np.float32), _DECISION_WINDOW, "same")


def _rms_levels(groups: np.ndarray) -> np.ndarray:
    """Returns each group's level, which a receiver's gain control may move at any speed."""
    own = np.square(groups.view(np.float32)).mean(axis=1) * 2
    own += np.float32(1e-6 * own.max() + 1e-30)
    steady = np.exp(_smoothed(np.log(own)))
    jumped = np.abs(np.log(own / steady)) > math.log(_POWER_JUMP)
    # A jump would spoil the average of its neighbours too.
    unsteady = _smoothed(jumped) > 0.02
    return np.sqrt(np.where(unsteady, own, steady))


def _qam_gain(groups: np.ndarray, pilots: np.ndarray, modulation: Modulation) -> float:
    gain = least_squares_gain(groups[:, 0], pilots)
    if gain > 0:
        gain, _ = decision_directed_gain(
            groups, gain, lambda gain: modulation.nearest(groups * (1 / gain)), 2
        )
    return float(gain.item())


def _centring_phase(aligned: np.ndarray, order: int) -> complex:
    """Returns the rotation that keeps PSK's values furthest from their two boundaries.

    A precoder keeps symbols off the boundaries, but not on the region's axis. A small link
    has so few distinct values that their mean phase can be ten degrees from it.
    """
    slope = np.complex64(1j * np.exp(-1j * np.pi / order))
    # The real parts are the distances, and a turn moves them by the imaginary ones.
    sides = np.concatenate([aligned.ravel() * slope, aligned.ravel().conj() * slope])
    sides *= np.float32(4 / sides.real.mean())
    moves = sides.imag * np.repeat(np.array([1, -1], np.float32), aligned.size)
    turn = 0.0
    for _ in range(2):
        pulls = np.exp(np.minimum(moves * np.float32(turn) - sides.real, 0)) * moves
        turn -= float(pulls.sum() / max((pulls * moves).sum(), 1e-9))
    return np.exp(1j * np.clip(turn, -0.5, 0.5))
