# SPDX-License-Identifier: GPL-3.0-or-later
"""The review inside GNU Radio Companion, called from an assert in each block's definition.

Companion gives an assert only its own block's parameters, and can only fail it, which would keep
the flowgraph from running and show the assert's code. So this finds the block on the stack, and
writes to the console.
"""

import contextlib
import inspect
import re
import weakref
from typing import Any

from ...phy.modulation import get_modulation
from ..runtime.wiring import Node
from .rules import disagreements

# Companion does not know a block's rate, so any other block may change it.
_KEEPS_RATE = re.compile(
    "virtual_(sink|source)|channels_(channel|fading)_model|dc_blocker_xx|analog_agc[23]?_xx"
    "|blocks_(throttle2?|head|skiphead|delay|copy|rotator_cc|tag_gate|(add|multiply)_(const_.*|xx))"
)
# The warnings that each flowgraph has had, so that the console does not repeat them.
_shown = weakref.WeakKeyDictionary[Any, list[str]]()


def review() -> bool:
    # Companion's objects are no public interface, and the review at the start still follows.
    with contextlib.suppress(Exception):
        from gnuradio.grc.core.blocks import Block

        frame = inspect.currentframe()
        while frame and not isinstance(frame.f_locals.get("self"), Block):
            frame = frame.f_back
        if frame:
            block = frame.f_locals["self"]
            _refuse_the_other_family(block)
            _review(block.parent_flowgraph)
    return True


def _refuse_the_other_family(block: Any) -> None:
    """Gives a PSK block with QAM, or the reverse, an error that names the right block."""
    if kind := re.fullmatch("onebit_(psk|qam)_(mapper|decision)", block.key):
        modulation = get_modulation(block.params["modulation"].evaluate())
        family = "qam" if modulation.is_qam else "psk"
        if family != kind[1]:
            right = f"{family.upper()} {kind[2].title()}"
            block.add_error_message(f"For {modulation.name}, use a {right} in place of this block.")


def _review(flowgraph: Any) -> None:
    from gnuradio.grc.core import Messages

    nodes = {block: _node(block) for block in flowgraph.iter_enabled_blocks()}
    for connection in flowgraph.get_enabled_connections():
        if connection.source_port.domain == "stream":
            nodes[connection.sink_block].sources.append(nodes[connection.source_block])
    sinks = [block for block in nodes if block.key == "virtual_sink"]
    streams = {block.params["stream_id"].value: nodes[block] for block in sinks}
    for block, node in nodes.items():
        if block.key == "virtual_source":
            node.sources.append(streams[block.params["stream_id"].value])
    messages = disagreements(list(nodes.values()))
    for message in messages:
        if message not in _shown.get(flowgraph, ()):
            Messages.send(f"gr-onebit warning: {message}\n")
    _shown[flowgraph] = messages


def _node(block: Any) -> Node:
    if not block.key.startswith("onebit_"):
        return Node(resamples=not _KEEPS_RATE.fullmatch(block.key))
    names = block.params.keys() - {"id", "comment"}
    settings = {name: block.params[name].evaluate() for name in names}
    return Node(block.name, block.key.removeprefix("onebit_"), settings)
