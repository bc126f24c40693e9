# SPDX-License-Identifier: GPL-3.0-or-later
"""The air and both ends' hardware, which tell neither end anything."""

import collections
import threading
import time
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, filter, gr

from ..._support import checks
from ..._support.random import Purpose, generator
from ...channels.models import Fading
from ...channels.stream import ChannelStream, get_model
from ...closed_loop.alarms import slowness
from ...closed_loop.beacon import frame_length
from ...closed_loop.hardware import MAX_DOPPLER, Air, FrontEnds, Hardware, checked_spans, overlaps
from ..runtime.block import LONGEST_WAIT, PythonBlock, numpy_lock, vector
from ..runtime.contracts import ReportsFaults
from ..runtime.lifetime import HierarchyWithMessages
from .messages import FEEDBACK

RETURNED = pmt.intern("returned")
# A receiver's gain puts signal and noise this far below its ADC's full scale.
_ADC_BACKOFF = 0.1
# Each has a dozen buffers, of the 2048 that Linux allows by default.
_MAX_USERS = 128
# Beyond so many messages that the station has yet to take, feedback is lost as on a network.
_MAX_RETURNED = 4096
_PACE_SECONDS = 10
# Turns hertz into symbol rates where nothing sets the pace.
_USUAL_SYMBOL_RATE = 250e3


class _air(PythonBlock, gr.sync_block):
    """Applies the channel and the front ends, sets the pace, and delays or loses feedback."""

    def __init__(
        self,
        air: Air,
        front_ends: FrontEnds,
        symbol_rate: float,
        oversampling: int,
        blackouts: list[tuple[int, int]],
        feedback_delay: int,
        feedback_loss: float,
        rng: np.random.Generator,
    ) -> None:
        self.air = air
        self.lock = threading.Lock()
        self._blackouts = blackouts
        self._symbol_rate = symbol_rate
        self._oversampling = oversampling
        self.front_ends = front_ends
        self._delay = feedback_delay
        self._loss = feedback_loss
        self._rng = rng
        num_users, num_antennas = air.channel.shape
        self.blocked = np.zeros(num_users, dtype=bool)
        self.path_gains = np.ones((num_users, 1), dtype=np.float32)
        self._in_transit: collections.deque[tuple[int, Any]] = collections.deque()
        self._samples = 0
        self._due = 0.0
        super().__init__([vector(np.complex64, num_antennas)], [np.complex64] * num_users)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(FEEDBACK)
        self.message_port_register_out(RETURNED)
        self.set_msg_handler(FEEDBACK, self._take_feedback)

    def start(self) -> bool:
        self._last_check = time.monotonic(), self._samples
        return super().start()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        early = self._due - time.monotonic()
        if early > 0:
            time.sleep(min(early, LONGEST_WAIT))
            if early > LONGEST_WAIT:
                return 0
        antennas = inputs[0][:4096]
        count = len(antennas)
        with self.lock:  # One long product, which can run beside the terminals.
            received = self.air(antennas)
        with numpy_lock:
            parts = received.view(np.float32)
            parts *= self.path_gains
            for span in overlaps(self._blackouts, self._samples, count):
                received[:, span] = 0
            received[self.blocked] = 0
            for port, signal in zip(outputs, self.front_ends(received), strict=True):
                port[:count] = signal
        self._samples += count
        self._return_feedback()
        if self._symbol_rate:
            duration = count / (self._symbol_rate * self._oversampling)
            # A radio cannot make up for lost time.
            self._due = max(self._due, time.monotonic() - 0.01) + duration
            self._check_pace()
        return count

    def _check_pace(self) -> None:
        then, first = self._last_check
        seconds = time.monotonic() - then
        if seconds < _PACE_SECONDS:
            return
        self._last_check = then + seconds, self._samples
        symbols = (self._samples - first) / self._oversampling
        if trouble := slowness(symbols, seconds, self._symbol_rate):
            self._warn(trouble)

    def _take_feedback(self, message: Any) -> None:
        if self._rng.random() >= self._loss:
            self._in_transit.append((self._samples + self._delay, message))
            self._return_feedback()

    def _return_feedback(self) -> None:
        while self._in_transit and self._in_transit[0][0] <= self._samples:
            _, message = self._in_transit.popleft()
            if self._backlog(RETURNED) < _MAX_RETURNED:
                self.message_port_pub(RETURNED, message)


class _drop(PythonBlock, gr.basic_block):
    def __init__(self, spans: list[tuple[int, int]]) -> None:
        self._spans = spans
        self._samples = 0
        super().__init__([np.complex64], [np.complex64])

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        samples = inputs[0][: len(outputs[0])]
        kept = samples
        if lost := overlaps(self._spans, self._samples, len(samples)):
            kept = np.delete(samples, np.r_[tuple(lost)])
        outputs[0][: len(kept)] = kept
        self._samples += len(samples)
        self.consume(0, len(samples))
        return len(kept)


def _receiver(
    hardware: Hardware, oversampling: int, offset: float, rng: np.random.Generator
) -> list[Any]:
    """Returns GNU Radio's blocks for one user's delay, clocks, DC offset, ADC and level."""
    delay = int(hardware.max_delay * oversampling * rng.random())
    clock = 1 + 1e-6 * hardware.clock_offset_ppm * rng.uniform(-1, 1)
    dc = hardware.dc_offset * np.exp(2j * np.pi * rng.random())
    level = _ADC_BACKOFF * 10 ** (-hardware.level_range_db * rng.random() / 20)
    chain = [
        blocks.delay(gr.sizeof_gr_complex, delay),
        filter.mmse_resampler_cc(0, clock),
        blocks.rotator_cc(2 * np.pi * offset / oversampling),
        blocks.add_const_cc(dc),
    ]
    if not hardware.adc_bits:
        return [*chain, blocks.multiply_const_cc(level)]
    steps = _ADC_BACKOFF * 2 ** (hardware.adc_bits - 1)
    chain.append(blocks.complex_to_interleaved_short(True, steps))
    return [*chain, blocks.interleaved_short_to_complex(True, False, steps / level)]


class simulated_radios(HierarchyWithMessages, ReportsFaults):
    """Stands for a transmitter's radios, the air, and a receiver for each user.

    In: a `base_station`'s vectors. Out: a port of samples for each user. No tag passes. Feedback
    that is sent to the port `feedback` comes out of `returned`, late or not at all if so asked.

    Args:
        snr_db: 1 / noise variance after a matched filter, as for `fading_channel`.
        model: a model's name, a `ChannelModel` or an array; `seed` picks one of its channels.
            A `Fading`'s Doppler shift moves it, with a frame as the block.
        symbol_rate: paces the flowgraph, in symbols a second; 0 runs as fast as it can.
        doppler_hz: the largest Doppler shift, 11 Hz for a walk at 2.45 GHz. With a `symbol_rate`
            of 0 it is taken against 250,000 symbols a second.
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
        snr_db: float = 20.0,
        model: Any = "rayleigh",
        oversampling: int = 4,
        seed: int = 0,
        *,
        symbol_rate: float = 0.0,
        doppler_hz: float | None = None,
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
        self._symbol_rate = symbol_rate or _USUAL_SYMBOL_RATE
        if doppler_hz is not None:
            if "doppler" in impairments:
                checks.refuse("doppler_hz", doppler_hz, "left out if doppler is given")
            impairments["doppler"] = self._in_symbol_rates(doppler_hz)
        model = get_model(model)
        if model.num_taps > 1:
            raise ValueError(
                f"the simulated radios have a flat channel, and this one has {model.num_taps} "
                "taps; give one with a single tap, or name a file's subcarriers 'draws'"
            )
        if isinstance(model, Fading):
            doppler = min(model.doppler / frame_length(num_antennas), MAX_DOPPLER)
            impairments.setdefault("doppler", doppler)
        hardware = Hardware(**impairments)  # type: ignore[arg-type]
        channel, _ = ChannelStream(model, num_users, num_antennas, seed, first=seed).draw(0)
        air_rng, noise_rng, feedback_rng, *user_rngs = (
            generator(seed, Purpose.RADIOS, part) for part in range(num_users + 3)
        )
        air = Air(channel, hardware, oversampling, air_rng)
        self._air = _air(
            air,
            FrontEnds(hardware, oversampling, air.channel, checks.snr_db(snr_db), noise_rng),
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
            chain = _receiver(hardware, oversampling, self._offsets[user], rng)
            chain += [_drop(dropped)] if dropped else []
            self.connect((self._air, user), *chain, (self, user))
        self._expose(self._air, "feedback", "returned")

    def channel(self) -> np.ndarray:
        """The true (K, Nt) channel at present, with the antennas' errors and any path loss."""
        return (self._air.air.channel * self._air.path_gains).astype(np.complex64)

    def carrier_offsets(self) -> list[float]:
        """Each user's true carrier offset at present, in symbol rates."""
        return (self._air.front_ends.drifts + self._offsets).tolist()

    def set_snr_db(self, snr_db: float) -> None:
        self._air.front_ends.snr_db = checks.snr_db(snr_db)

    def set_blocked(self, user: int, blocked: bool) -> None:
        """Blocks or frees a user's path. Only noise reaches a blocked user."""
        self._air.blocked[self._checked(user)] = checks.flag("blocked", blocked)

    def set_path_loss_db(self, user: int, loss_db: float) -> None:
        """Weakens a user's signal by so much, as distance does. Its noise and its gain stay."""
        loss_db = checks.number("loss_db", loss_db, 0, 300)
        self._air.path_gains[self._checked(user)] = 10 ** (-loss_db / 20)

    def set_doppler_hz(self, user: int, doppler_hz: float) -> None:
        """Sets one user moving, with that largest Doppler shift; 0 stops it where it is."""
        with self._air.lock:
            self._air.air.set_doppler(self._checked(user), self._in_symbol_rates(doppler_hz))

    def error(self) -> str:
        """The fault that ended the last run, or an empty string."""
        return self._air.error()

    def _checked(self, user: int) -> int:
        return checks.user(user, len(self._offsets))

    def _in_symbol_rates(self, doppler_hz: float) -> float:
        shift = checks.number("doppler_hz", doppler_hz, 0, MAX_DOPPLER * self._symbol_rate)
        return min(shift / self._symbol_rate, MAX_DOPPLER)
