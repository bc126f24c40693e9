# SPDX-License-Identifier: GPL-3.0-or-later
"""The air and both ends' hardware, which tell neither end anything."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from gnuradio import gr

from ..._support import checks
from ..._support.random import Purpose, generator
from ...channels.models import ChannelModel, Fading
from ...channels.playback import ChannelPlayback
from ...channels.stream import ChannelStream, get_model
from ...closed_loop.beacon import USUAL_SYMBOL_RATE, frame_length
from ...closed_loop.hardware import MAX_DOPPLER, Air, FrontEnds, Hardware, checked_spans
from ..runtime.contracts import ReportsFaults
from ..runtime.lifetime import HierarchyWithMessages
from .simulated_parts import receiver_chain, sample_dropper, simulated_air

# Each has a dozen buffers, of the 2048 that Linux allows by default.
_MAX_USERS = 128
_USUAL_SNR_DB = 20.0
# A log's channels hold these already.
_LOGGED_IMPAIRMENTS = {"gain_error_db": 0.0, "phase_error_deg": 0.0, "phase_drift_deg": 0.0}


class simulated_radios(HierarchyWithMessages, ReportsFaults):
    """Stands for a transmitter's radios, the air, and a receiver for each user.

    In: a `base_station`'s vectors. Out: a port of samples for each user. No tag passes. Feedback
    that is sent to the port `feedback` comes out of `returned`, late or not at all if so asked.

    Args:
        snr_db: 1 / noise variance after a matched filter, as for `fading_channel`. None is 20,
            or what a `channel_log` measured.
        model: a model's name, a `ChannelModel` or an array; `seed` picks one of its channels.
            A `Fading`'s Doppler shift moves it, with a frame as the block.
        channel_log: the file of a `channel_logger`, which is played in time in place of a model,
            again and again.
        symbol_rate: paces the flowgraph, in symbols a second; 0 runs as fast as it can.
        doppler_hz: the largest Doppler shift, 11 Hz for a walk at 2.45 GHz. With a `symbol_rate`
            of 0 it is taken against 250,000 symbols a second.
        path_loss_db, blocked: as their setters take them. These and `doppler_hz` are one value for
            all users, or a list with one for each.
        blackouts: pairs (start, length) in symbols, in which only noise arrives.
        dropped_samples: pairs (start, length) in samples, which every receiver loses.
        feedback_delay: in symbols.
        feedback_loss: the share of the feedback that never arrives.
        **impairments: gain_error_db, phase_error_deg, phase_drift_deg, timing_skew, doppler,
            carrier_offset, carrier_drift, clock_offset_ppm, max_delay, level_range_db,
            phase_noise_deg, dc_offset and adc_bits, as in the manual. Zero turns one off.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        snr_db: float | None = None,
        model: Any = "rayleigh",
        oversampling: int = 4,
        seed: int = 0,
        *,
        symbol_rate: float = 0.0,
        channel_log: str | os.PathLike[str] | None = None,
        doppler_hz: float | Sequence[float] | None = None,
        path_loss_db: float | Sequence[float] = 0.0,
        blocked: bool | Sequence[bool] = False,
        blackouts: Sequence[tuple[int, int]] = (),
        dropped_samples: Sequence[tuple[int, int]] = (),
        feedback_delay: int = 0,
        feedback_loss: float = 0.0,
        **impairments: float,
    ) -> None:
        num_users = checks.integer("num_users", num_users, 1, _MAX_USERS)
        num_antennas = checks.antennas(num_antennas)
        oversampling = checks.integer("oversampling", oversampling, 2, 64)
        seed = checks.integer("seed", seed, 0)
        names = [field.name for field in fields(Hardware)]
        impairments = {
            checks.choice("an impairment", name, names): size for name, size in impairments.items()
        }
        symbol_rate = checks.number("symbol_rate", symbol_rate, 0, 1e9)
        self._symbol_rate = symbol_rate or USUAL_SYMBOL_RATE
        if doppler_hz is not None and "doppler" in impairments:
            checks.refuse("doppler_hz", doppler_hz, "left out if doppler is given")
        air_rng, noise_rng, feedback_rng, *user_rngs = (
            generator(seed, Purpose.RADIOS, part) for part in range(num_users + 3)
        )
        self._playback = None
        if channel_log:
            if get_model(model) != get_model("rayleigh") or impairments.get("doppler"):
                checks.refuse("channel_log", channel_log, "left out with a model or a doppler")
            self._playback = ChannelPlayback(channel_log, num_users, num_antennas)
            hardware = Hardware(**_LOGGED_IMPAIRMENTS | impairments)  # type: ignore[arg-type]
            course = _course(self._playback, symbol_rate)
            air = Air(course(0), hardware, oversampling, air_rng, course)
            powers = self._playback.powers
        else:
            model = _flat_model(model)
            if isinstance(model, Fading) and doppler_hz is None:
                doppler = min(model.doppler / frame_length(num_antennas), MAX_DOPPLER)
                impairments.setdefault("doppler", doppler)
            hardware = Hardware(**impairments)  # type: ignore[arg-type]
            channel, _ = ChannelStream(model, num_users, num_antennas, seed, first=seed).draw(0)
            air = Air(channel, hardware, oversampling, air_rng)
            powers = np.mean(np.abs(air.channel) ** 2, axis=1)
        self._air = simulated_air(
            air,
            FrontEnds(hardware, oversampling, powers, self._checked_snr(snr_db), noise_rng),
            symbol_rate,
            oversampling,
            checked_spans("blackouts", blackouts, oversampling),
            checks.integer("feedback_delay", feedback_delay, 0, 2**24) * oversampling,
            checks.number("feedback_loss", feedback_loss, 0, 1),
            feedback_rng,
        )
        super().__init__(
            "simulated_radios",
            gr.io_signature(1, 1, gr.sizeof_gr_complex * num_antennas),
            gr.io_signature(num_users, num_users, gr.sizeof_gr_complex),
        )
        self._air._wiring.kind = "simulated_radios"
        self._air._wiring.settings = {"oversampling": oversampling}
        self.connect(self, self._air)

        self._offsets = [hardware.carrier_offset * rng.uniform(-1, 1) for rng in user_rngs]
        dropped = checked_spans("dropped_samples", dropped_samples)
        for user, rng in enumerate(user_rngs):
            chain = receiver_chain(hardware, oversampling, self._offsets[user], rng)
            chain += [sample_dropper(dropped)] if dropped else []
            self.connect((self._air, user), *chain, (self, user))
        self._expose(self._air, "feedback", "returned")
        self.set_doppler_hz(None, doppler_hz)
        self.set_path_loss_db(None, path_loss_db)
        self.set_blocked(None, blocked)

    def channel(self) -> np.ndarray:
        """The true (K, Nt) channel at present, with the antennas' errors and any path loss."""
        return (self._air.air.channel * self._air.path_gains).astype(np.complex64)

    def carrier_offsets(self) -> list[float]:
        """Each user's true carrier offset at present, in symbol rates."""
        return (self._air.front_ends.drifts + self._offsets).tolist()

    def snr_db(self) -> float:
        return self._air.front_ends.snr_db

    def set_snr_db(self, snr_db: float | None) -> None:
        self._air.front_ends.snr_db = self._checked_snr(snr_db)

    def set_blocked(self, user: int | None, blocked: Any) -> None:
        """Blocks or frees a user's path. Only noise reaches a blocked user.

        Here and in the next setters, the user None takes one value for all, or a list.
        """
        users, values = self._for_users(user, "blocked", blocked)
        self._air.blocked[users] = [checks.flag("blocked", value) for value in values]

    def set_path_loss_db(self, user: int | None, loss_db: Any) -> None:
        """Weakens a user's signal by so much, as distance does. Its noise and its gain stay."""
        users, values = self._for_users(user, "path_loss_db", loss_db)
        losses_db = np.array([checks.number("path_loss_db", value, 0, 300) for value in values])
        self._air.path_gains[users, 0] = 10 ** (-losses_db / 20)

    def set_doppler_hz(self, user: int | None, doppler_hz: Any) -> None:
        """Sets a user moving, with that largest Doppler shift. 0 stops it, and None leaves it."""
        if doppler_hz is None:
            return
        users, values = self._for_users(user, "doppler_hz", doppler_hz)
        shifts = list(map(self._in_symbol_rates, values))
        if self._playback and any(shifts):
            checks.refuse("doppler_hz", doppler_hz, "0 with a channel_log, which moves by itself")
        with self._air.lock:
            for each, shift in zip(users, shifts, strict=True):
                self._air.air.set_doppler(each, shift)

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._air.error()

    def _checked_snr(self, snr_db: float | None) -> float:
        if snr_db is None:
            return self._playback.snr_db if self._playback else _USUAL_SNR_DB
        return checks.snr_db(snr_db)

    def _for_users(self, user: int | None, name: str, given: Any) -> tuple[list[int], list[Any]]:
        """Returns the users that a setter is for, and the value of each."""
        count = len(self._offsets)
        if user is not None:
            return [checks.user(user, count)], [given]
        values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given] * count
        if len(values) != count:
            checks.refuse(name, given, f"one value, or a list of {count}")
        return list(range(count)), values

    def _in_symbol_rates(self, doppler_hz: float) -> float:
        shift = checks.number("doppler_hz", doppler_hz, 0, MAX_DOPPLER * self._symbol_rate)
        return min(shift / self._symbol_rate, MAX_DOPPLER)


def _flat_model(given: Any) -> ChannelModel:
    model = get_model(given)
    if model.num_taps > 1:
        raise ValueError(
            f"the simulated radios have a flat channel, and this one has {model.num_taps} "
            "taps; give one with a single tap, or name a file's subcarriers 'draws'"
        )
    return model


def _course(playback: ChannelPlayback, symbol_rate: float) -> Callable[[float], np.ndarray]:
    """Returns the channel by our symbols: second for second, if both rates are known."""
    has_rates = symbol_rate > 0 and 0 < playback.symbol_rate < math.inf
    speed = playback.symbol_rate / symbol_rate if has_rates else 1
    return lambda symbol: playback.at(symbol * speed)
