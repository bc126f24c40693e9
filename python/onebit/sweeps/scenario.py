# SPDX-License-Identifier: GPL-3.0-or-later
"""The link at one point of a sweep: all but the precoder and the noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._support import checks
from ..channels.models import ChannelModel
from ..channels.stream import ChannelStream, taps_for
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation_or_waveform
from ..phy.receiver.scale_source import Receiver
from ..phy.transmitter.amplifier import Amplifier, checked_amplifier
from .axes import DAC_OPTIONS, SWEEP_ARGUMENTS, rebuilt, settings_of
from .fingerprint import describe

# Errors cluster by channel, so a rate from fewer channels says little, however many its errors.
MIN_BLOCKS = 20
AMPLIFIER = "amplifier_"  # before the names of its settings
# A block is simulated in one piece.
_MAX_BLOCK_VALUES = {"num_antennas": 2**26, "num_users": 2**23}
_WAVEFORM_COHERENCE = 100


@dataclass(frozen=True)
class Scenario:
    num_users: int
    num_antennas: int
    csi_error: float
    signal: SignalFormat
    model: ChannelModel
    receiver: Receiver
    amplifier: Amplifier | None
    seed: int
    least_blocks: int

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Scenario":
        """Takes one value for each of a sweep's arguments, and its model as an object."""
        model = _with_settings(given["model"], given)
        modulation = get_modulation_or_waveform(given["modulation"])
        subcarriers = given["subcarriers"]
        taps = taps_for(model, given["num_taps"], subcarriers, modulation.is_waveform)
        band = given["bandwidth"], given["clean_bandwidth"]
        signal = SignalFormat.of(modulation, subcarriers, taps, given["used"], *band)
        coherence = given["coherence"]
        # Blocks that we chose to make long must not leave a waveform with a channel or two.
        has_long_blocks = modulation.is_waveform and coherence is None
        if has_long_blocks and not subcarriers:
            coherence = max(_WAVEFORM_COHERENCE, 2 * signal.least_coherence)
        scale_sources = [given[name] for name in ("pilots", "blind", "told_scale")]
        receiver = Receiver.of(signal, coherence, *scale_sources)
        amplifier = checked_amplifier(given["amplifier"], receiver.told_scale)
        scenario = cls(
            checks.users(given["num_users"]),
            checks.antennas(given["num_antennas"]),
            checks.csi_error(given["csi_error"]),
            signal,
            model,
            receiver,
            _with_settings(amplifier, given, AMPLIFIER),
            checks.integer("seed", given["seed"], 0),
            MIN_BLOCKS if has_long_blocks else 1,
        )
        # What would fail in a worker fails here, before any work.
        scenario._require_room_for_a_block()
        signal.link(scenario.num_users, scenario.num_antennas)
        scenario.channels(model, 0)
        return scenario

    @property
    def block_length(self) -> int:
        """The number of symbol vectors for each channel."""
        return self.receiver.coherence * self.signal.symbol_length

    @property
    def carried(self) -> int:
        """The number of vectors that carry symbols, for each channel."""
        return self.receiver.coherence * self.signal.carried

    @property
    def counted(self) -> int:
        """The number of `carried` vectors that are no pilots."""
        return self.carried - self.carried // self.receiver.scale_length * self.receiver.pilots

    def channels(self, model: ChannelModel, first: int) -> ChannelStream:
        taps = self.signal.num_taps
        return ChannelStream(model, self.num_users, self.num_antennas, self.seed, first, taps)

    def settings(self) -> dict[str, Any]:
        """Returns what a sweep's file says of it."""
        signal = self.signal
        modulation = signal.modulation
        plain: dict[str, Any] = {
            name: [getattr(self, name)] for name in ("num_users", "num_antennas", "csi_error")
        }
        plain |= {"model": describe(self.model), "coherence": self.receiver.coherence}
        plain |= {"seed": self.seed, "modulation": modulation.name}
        if modulation is not get_modulation_or_waveform(modulation.name):
            plain["points"] = describe(modulation.points)
        optional = {
            "subcarriers": signal.subcarriers,
            "num_taps": signal.has_taps and signal.num_taps,
            "used": signal.used,
            "bandwidth": signal.bandwidth < 1 and signal.bandwidth,
            "clean_bandwidth": signal.clean_bandwidth,
            "pilots": self.receiver.pilots,
            "blind": self.receiver.blind,
            "told_scale": self.receiver.told_scale,
            "amplifier": describe(self.amplifier),
            "least_blocks": self.least_blocks > 1 and self.least_blocks,
        }
        return plain | {name: value for name, value in optional.items() if value}

    def _require_room_for_a_block(self) -> None:
        for size, most_values in _MAX_BLOCK_VALUES.items():
            width = getattr(self, size)
            longest = most_values // (width * self.signal.symbol_length)
            if self.receiver.coherence > longest:
                allowed = f"at most {longest:,} in a sweep with {size} = {width}"
                if self.signal.subcarriers:
                    allowed += f" and {self.signal.subcarriers} subcarriers"
                checks.refuse("coherence", self.receiver.coherence, allowed)


def _with_settings(part: Any, given: Mapping[str, Any], prefix: str = "") -> Any:
    keywords = given.keys() - SWEEP_ARGUMENTS - DAC_OPTIONS.keys()
    names = [name for name in settings_of(part) if prefix + name in keywords]
    return rebuilt(part, {name: given[prefix + name] for name in names})
