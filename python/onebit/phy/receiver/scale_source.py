# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated link's blocks, and how its users find QAM's scale in them."""

from dataclasses import dataclass
from typing import Any

from ..._support import checks
from ..batch import SignalFormat
from .qam_scale import MIN_BLIND_BLOCK, checked_pilots

# In blocks this long, finding the scale costs about 0.1 dB.
COHERENCE_TO_FIND_SCALE = 100


@dataclass(frozen=True)
class Receiver:
    coherence: int  # vectors, or OFDM symbols, for each channel
    scale_length: int  # symbols that share a scale, pilots included
    pilots: int = 0
    blind: bool = False
    told_scale: bool = False

    @classmethod
    def of(
        cls, signal: SignalFormat, coherence: Any, pilots: Any, blind: Any, told_scale: Any
    ) -> "Receiver":
        """Checks these arguments of a link or a sweep. Unless they say otherwise, QAM is blind."""
        modulation = signal.modulation
        pilots = checks.integer("pilots", pilots, 0)
        blind = checks.flag("blind", blind)
        told_scale = checks.flag("told_scale", told_scale)
        _require_one_way(signal, {"`pilots`": pilots, "`blind`": blind, "told_scale": told_scale})
        finds_scale = modulation.is_qam and not told_scale
        blind = finds_scale and not pilots

        if coherence is None:
            is_long = finds_scale and not signal.subcarriers
            coherence = COHERENCE_TO_FIND_SCALE if is_long else signal.usual_coherence
        coherence = checks.coherence(coherence)
        length = signal.carried if signal.subcarriers else coherence
        if blind and length < (least := MIN_BLIND_BLOCK[modulation.order]):
            # OFDM symbols that are too short for it find the scale together.
            length = coherence * signal.carried
            if length < least:
                raise ValueError(
                    f"users cannot find the scale of {modulation.name} in blocks of {length}; "
                    f"raise `coherence` to at least {-(-least // signal.carried)}, or choose "
                    "told_scale, which no real receiver has"
                )
        checked_pilots(modulation, length, pilots, blind)
        return cls(coherence, length, pilots, blind, told_scale)

    @property
    def name(self) -> str:
        return scale_source(self.pilots, self.blind, self.told_scale)


def scale_source(pilots: int, blind: bool, told_scale: bool) -> str:
    """Returns how tables name the users' source of QAM's scale; empty if there is no QAM."""
    if pilots:
        return "1 pilot" if pilots == 1 else f"{pilots} pilots"
    if told_scale:
        return "told"
    return "blind" if blind else ""


def scale_source_in(settings: dict[str, Any]) -> str:
    """Returns that name for a sweep's stored settings."""
    return scale_source(settings.get("pilots", 0), "blind" in settings, "told_scale" in settings)


def _require_one_way(signal: SignalFormat, ways: dict[str, Any]) -> None:
    chosen = [name for name, value in ways.items() if value]
    if chosen and not signal.modulation.is_qam:
        raise ValueError(f"{chosen[0]} is for QAM; {signal.modulation.name} needs no scale")
    if len(chosen) > 1:
        raise ValueError(f"{' and '.join(chosen)} each give QAM's scale; choose one")
