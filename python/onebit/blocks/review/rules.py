# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the settings on which the blocks along a stream disagree.

A block's arguments and its parameters in Companion have the same names, so one set of rules
serves both.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...channels.delays import WRAPPED_TAPS
from ...channels.stream import FLAT_FOR_OFDM
from ...phy.batch import SignalFormat, used_bins
from ...phy.modulation import get_modulation, get_modulation_or_waveform
from ...phy.receiver.qam_scale import MIN_BLIND_BLOCK
from ...phy.transmitter.dac import dac_argument
from ..runtime.wiring import MAPPERS, Node, is_told_the_scale

_EQUAL = (
    "modulation",
    "labelling",
    "phases",
    "bits",
    "pilots",
    "coherence",
    "payload_length",
    "user",
    "subcarriers",
    "cyclic_prefix",
    "used",
    "pilot_length",
    "oversampling",
    "rolloff",
    "bitorder",
    "num_taps",
    "bandwidth",
)
_WITH_ONE_TAP = ("fading_channel", "uplink_channel")
# Their QAM scale follows from the channel, and is the same in all its blocks.
_STEADY_SCALE = (None, "amp", "fit", "mrt", "zf", "wf", "zf-unquantized", "wf-unquantized")
_LABELLERS = (*MAPPERS, "psk_decision", "qam_decision", "soft_decision", "frame_receiver")


def disagreements(nodes: list[Node]) -> list[str]:
    """Gives a message for each clash of settings between blocks, with both sides and the cure."""
    facts = {node: _facts(node) for node in nodes}
    messages = {fact: list(_unequal(fact, facts)) for fact in _EQUAL}
    # These follow from the first of each pair.
    effects = {"modulation": "labelling", "subcarriers": "used", "num_taps": "cyclic_prefix"}
    for cause, effect in effects.items():
        if messages[cause]:
            del messages[effect]
    found = [message for each in messages.values() for message in each]
    if not messages["coherence"]:
        found += [*_cut_blocks(nodes), *_straddled_channels(nodes)]
    found += [*_short_told_blocks(nodes), *_flat_files_for_ofdm(nodes)]
    return [*found, *_channels_unfit_for_waveforms(nodes)]


def _facts(node: Node) -> dict[str, Any]:
    settings = node.settings
    facts = {name: settings[name] for name in _EQUAL if name in settings}
    if node.kind in _WITH_ONE_TAP:
        facts["num_taps"] = 1
    if node.kind == "evm_meter":  # It only waits for the echoes, which OFDM need not.
        facts.pop("num_taps", None)
    if node.kind in ("room_map", "array_spectrum"):  # They may look at any band.
        facts.pop("bandwidth", None)
    if "modulation" in facts:
        modulation = get_modulation_or_waveform(facts.pop("modulation"))
        if not modulation.is_waveform:  # That carries any constellation.
            facts["modulation"] = modulation.name
        if node.kind in _LABELLERS:
            points = np.round(modulation.points.astype(complex), 2) + 0
            facts["labelling"] = _Listed(points.tolist())
    if not settings.get("pilots"):
        facts.pop("coherence", None)
    if "dac" in settings and not settings["dac"].is_ideal:
        name, value = dac_argument(settings["dac"])
        facts |= {"phases": 4, "bits": 1, name: value}
    # Companion has the arguments that make a DAC, and not the DAC.
    if settings.get("quantize", True) in (False, "auto"):
        facts.pop("phases", None)
        facts.pop("bits", None)
    if settings.get("bare_signs"):
        del facts["oversampling"], facts["rolloff"]
    if settings.get("vector_output", "packed") != "packed":  # Companion's menu of outputs
        facts.pop("bitorder", None)
    if facts.get("cyclic_prefix", 0) is None:
        facts["cyclic_prefix"] = settings["num_taps"] - 1
    if "used" in facts:
        facts["used"] = _Listed(used_bins(facts["used"], facts["subcarriers"]).tolist())
    if facts.get("pilot_length") == 0:
        facts["pilot_length"] = settings["num_users"]
    return facts


class _Listed(tuple[Any, ...]):
    def __str__(self) -> str:
        return f"{len(self)} values from {', '.join(f'{value:g}' for value in self[:4])}"


def _unequal(fact: str, facts: dict[Node, dict[str, Any]]) -> Iterator[str]:
    groups: list[list[Node]] = []
    for node in (node for node in facts if fact in facts[node]):
        chain = [other for other in reversed(node.upstream(fact)) if fact in facts[other]]
        if len({facts[other][fact] for other in chain}) > 1:
            linked = [group for group in groups if set(group) & set(chain)]
            groups = [group for group in groups if group not in linked]
            groups.append([member for group in (*linked, chain) for member in group])
    for group in groups:
        names: dict[Any, dict[str, None]] = {}
        for node in group:
            names.setdefault(facts[node][fact], {})[node.name] = None
        sides = ", but ".join(f"{value} in {' and '.join(each)}" for value, each in names.items())
        setting = "constellation" if fact == "labelling" else fact
        yield f"{fact} is {sides}; give them all the same {setting}"


def _cut_blocks(nodes: list[Node]) -> Iterator[str]:
    """Reports what ends QAM blocks early, since pilots give the scale of a whole block."""
    for mapper in (node for node in nodes if node.kind == "qam_mapper" and node.settings["pilots"]):
        length = mapper.settings["coherence"]
        cutters = []
        for node in (node for node in nodes if mapper in node.upstream()):
            own = node.settings.get("coherence", 0)
            if node.kind in ("channel_tagger", "onebit_precoder") and own % length:
                taggers = [other for other in node.upstream()[1:] if other.kind == "channel_tagger"]
                if all(own < other.settings["coherence"] for other in taggers):
                    cutters.append(f"{own} in {node.name}")
        if cutters:
            yield (
                f"coherence is {length} in {mapper.name}, but {' and '.join(cutters)}, so the "
                f"scale changes between pilots; make it {length} or a multiple"
            )


def _straddled_channels(nodes: list[Node]) -> Iterator[str]:
    """Reports QAM blocks that lie in two channels, which no one scale can fit."""
    for node in nodes:
        soft_qam = (
            node.kind == "soft_decision" and get_modulation(node.settings["modulation"]).is_qam
        )
        if not soft_qam and not node.settings.get("blind"):
            continue
        length = node.settings["coherence"]
        for other in filter(_changes_the_scale, node.upstream()):
            if other.settings["coherence"] % length:
                yield (
                    f"coherence is {length} in {node.name}, but {other.settings['coherence']} in "
                    f"{other.name}, so the scale changes within a block; make them equal"
                )


def _changes_the_scale(node: Node) -> bool:
    if node.kind == "onebit_precoder":
        return node.settings["algorithm"] not in _STEADY_SCALE
    return node.kind == "channel_tagger"


def _short_told_blocks(nodes: list[Node]) -> Iterator[str]:
    """Reports a told scale that is fitted to so few symbols that it gives them away."""
    for node in filter(is_told_the_scale, nodes):
        least = MIN_BLIND_BLOCK[get_modulation(node.settings["modulation"]).order]
        cutters = [
            f"{other.settings['coherence']} in {other.name}"
            for other in node.upstream()
            if other.kind in ("channel_tagger", "onebit_precoder")
            and other.settings["coherence"] < least
        ]
        if cutters:
            yield (
                f"{node.name} is told QAM's scale, which flatters the BER in short blocks, and "
                f"coherence is {' and '.join(cutters)}; make it 100"
            )


def _flat_files_for_ofdm(nodes: list[Node]) -> Iterator[str]:
    before_ofdm = {
        other for node in nodes if node.kind == "ofdm_precoder" for other in node.upstream()
    }
    for node in (node for node in nodes if node in before_ofdm):
        if node.settings.get("source") == "file" and node.settings["num_taps"] == 1:
            yield f"in {node.name}, {FLAT_FOR_OFDM}"


def _channels_unfit_for_waveforms(nodes: list[Node]) -> Iterator[str]:
    for node in (node for node in nodes if node.kind == "onebit_precoder"):
        settings = node.settings
        if not get_modulation_or_waveform(settings["modulation"]).is_waveform:
            continue
        signal = SignalFormat.of("waveform", 0, settings["num_taps"], None, settings["bandwidth"])
        for tagger in (other for other in node.upstream() if other.kind == "channel_tagger"):
            coherence = tagger.settings["coherence"]
            if coherence < signal.least_coherence and not tagger.settings.get("still"):
                yield (
                    f"coherence is {coherence} in {tagger.name}, but each new channel spoils many "
                    f"samples at the num_taps and bandwidth of {node.name}; make it "
                    f"{signal.usual_coherence} or more"
                )
            if tagger.settings.get("wrapped"):
                yield f"in {tagger.name}, {WRAPPED_TAPS}"
