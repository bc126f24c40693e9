# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans frames for any precoder, carries them out, and learns what that precoder yields.

lib/adaptive/scheduler.h defines the terms.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ... import _native
from ...phy.batch import SignalFormat
from ...phy.modulation import WAVEFORM, Modulation, get_modulation
from ...phy.transmission import propagate
from ...precoders.base import Precoder
from ...precoders.native import has_free_backoff
from ...precoders.shared_options import SharedOptions
from ..prediction import Prediction, equal_rows
from ..station import StationPrecoder
from .coding import MCS_TABLE

# fit keeps its default back-off, and gets these from signals that are weaker or stronger.
_BACKOFFS_DB = (1, 2, 3, 3.75, 4.5, 6, 9, 13)
_MEASURED_VECTORS = 256
# A mode's yield is its efficiency and its distortion, as a running mean of measurements.
_LEARNING = 0.25  # the share of a new one
_FORGETTING = 0.001  # the share of the way back to the expected yield, in each frame
# An older yield is calibrated on a few vectors before a frame relies on it.
_FRESH_FRAMES = 24
_MAX_CALIBRATIONS = 3  # before one frame
# Expecting the best of an unknown precoder has all of its modes tried.
_HOPED_YIELD = (1.0, 1e-3)


class Mode(NamedTuple):
    signal: Modulation  # as the precoder knows it
    highest: Modulation
    backoff_db: float | None  # None leaves it to the precoder

    def schemes(self) -> tuple[int, ...]:
        """Returns the slowest, the slowest in the highest modulation, and the fastest."""
        own = [n for n, mcs in enumerate(MCS_TABLE) if mcs.modulation is self.highest]
        return 0 if self.signal.is_waveform else own[0], own[0], own[-1]


class Demand(NamedTuple):
    noise: float
    margin: float
    weight: float
    backlog: float


class Plan(NamedTuple):
    users: list[int]  # indices into the demands
    schemes: list[int]
    powers: np.ndarray
    costs: np.ndarray
    mode: int
    surplus: float
    within_reach: list[bool]  # for each demand


def modulations_of(precoder: Precoder, shared: SharedOptions) -> tuple[list[str], bool]:
    """Returns those that a precoder can send, and whether each user can have its own."""
    is_each_own = "waveform" in precoder.modes and not shared.polish
    has_qam = is_each_own or "qam" in precoder.modes
    return ["qpsk", "16qam", "64qam"] if has_qam else ["qpsk"], is_each_own


class AdaptivePrecoding:
    """Schedules and precodes frames."""

    def __init__(
        self,
        station_precoder: StationPrecoder,
        num_users: int,
        num_antennas: int,
        capacities: list[int],
    ) -> None:
        """Takes as `capacities` the room for packets in each MCS's frame."""
        precoder = station_precoder.precoder
        names, waveform = modulations_of(precoder, station_precoder.shared)
        sets_backoff = waveform and has_free_backoff(precoder, station_precoder.shared)
        self._modes = [
            Mode(WAVEFORM if waveform else highest, highest, backoff_db)
            for highest in map(get_modulation, names)
            for backoff_db in (_BACKOFFS_DB if sets_backoff else [None])
        ]
        signals = dict.fromkeys(mode.signal for mode in self._modes)
        self._solvers = {
            signal: station_precoder.solver(signal, num_antennas) for signal in signals
        }
        needs = [10 ** (mcs.needed_sinr_db / 10) for mcs in MCS_TABLE]
        self._scheduler = _native.Scheduler(
            num_antennas,
            list(zip(needs, capacities, strict=True)),
            list(map(Mode.schemes, self._modes)),
        )
        if sets_backoff:
            backoffs_db = np.array([mode.backoff_db for mode in self._modes])
            self._expected = _yields_of_fit(num_users, num_antennas, backoffs_db)
        else:
            shape = (min(num_users, num_antennas), len(self._modes), 2)
            self._expected = np.full(shape, _HOPED_YIELD)
        self._yields = self._expected.copy()
        self._frame = 0
        self._measured_at = np.full(self._yields.shape[:2], -np.inf)
        self._rng = np.random.default_rng(0)

    def plan(self, channels: list[Prediction], demands: list[Demand]) -> Plan:
        """Returns the next frame's plan, for the users who compete for it."""
        self._frame += 1
        # Forgetting gives a mode that once did badly, with other users, another chance.
        self._yields *= (self._expected / self._yields) ** _FORGETTING
        directions = np.array([channel.direction for channel in channels])
        gram = directions @ directions.conj().T
        for calibrations in itertools.count():
            plan = Plan(*self._scheduler.schedule(demands, gram, self._yields))
            if self._is_fresh(plan) or calibrations == _MAX_CALIBRATIONS:
                break
            labels = self._rng.integers(256, size=(len(plan.users), _MEASURED_VECTORS))
            symbols = map(Modulation.map, (MCS_TABLE[n].modulation for n in plan.schemes), labels)
            self.precode(plan, channels, np.array(list(symbols)))
        return plan

    def precode(self, plan: Plan, channels: list[Prediction], symbols: np.ndarray) -> np.ndarray:
        """Returns the signs (T, Nt) for the symbols (K, T) of the plan's users."""
        directions = np.array([channels[n].direction for n in plan.users])
        num_users, num_antennas = directions.shape
        signal, _, backoff_db = self._modes[plan.mode]
        boost_db = 0 if backoff_db is None else _native.FIT_BACKOFF_DB - backoff_db
        scale = 10 ** (boost_db / 10) * plan.costs.sum() / (plan.powers @ plan.costs)
        amplitudes = np.sqrt(plan.powers * scale).astype(np.complex64)[:, None]
        rows = equal_rows([channels[n] for n in plan.users])
        wanted = symbols
        if signal.is_waveform:
            wanted = symbols * amplitudes
        else:
            rows /= amplitudes
        link = SignalFormat(signal).link(num_users, num_antennas)
        signs = self._solvers[signal].solve(link, rows[None], wanted.T[None])[0]

        powers, distortions = _measure(directions, signs, symbols)
        measured = max(powers @ plan.costs, 1e-6), max(distortions.sum() / num_users, 1e-6)
        entry = (num_users - 1, plan.mode)
        share = _LEARNING if self._is_fresh(plan) else 1
        self._yields[entry] += share * (measured - self._yields[entry])
        self._measured_at[entry] = self._frame
        return signs

    def _is_fresh(self, plan: Plan) -> bool:
        return self._frame - self._measured_at[len(plan.users) - 1, plan.mode] <= _FRESH_FRAMES


def _measure(
    directions: np.ndarray, signs: np.ndarray, symbols: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each user's power, and its distortion as Gaussian noise of the same fourth moment.

    That counts the rare large errors of clipping for more, as they are what breaks the code.
    """
    received = propagate(directions * 0.5**0.5, signs[:_MEASURED_VECTORS]).T.copy()
    sent = symbols[:, :_MEASURED_VECTORS]
    # Complex, since a terminal follows any phase.
    gains = (received * sent.conj()).sum(axis=1) / np.square(sent.view(np.float32)).sum(axis=1)
    errors = received - gains[:, None] * sent
    squares = errors.real**2 + errors.imag**2
    return np.abs(gains) ** 2, np.sqrt((squares * squares).sum(axis=1) / (2 * _MEASURED_VECTORS))


def _yields_of_fit(num_users: int, num_antennas: int, backoffs_db: np.ndarray) -> np.ndarray:
    """Returns the efficiency and the distortion, (users, modes, 2), to expect until measured.

    The curves follow fit on 16-QAM in Rayleigh fading. Too little back-off saturates the gain and
    clips the signal's peaks; the floor under that grows with the users for each antenna.
    """
    loads = np.arange(1, min(num_users, num_antennas) + 1)[:, None] / num_antennas
    efficiency = (10 ** (0.4 * backoffs_db) + 5) ** -0.25
    clipping = efficiency * (1 / loads - 0.9) * 10 ** (-1.7 - 0.09 * backoffs_db**2)
    return np.stack(np.broadcast_arrays(efficiency, 0.2 * loads**1.4 + clipping), axis=-1)
