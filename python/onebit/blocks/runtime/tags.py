# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys of our stream tags, and helpers for blocks that forward tags by hand."""

from typing import Any

import pmt

CHANNEL = pmt.intern("channel")
CSI = pmt.intern("csi")
DAC_BITS = pmt.intern("dac_bits")
FRAME = pmt.intern("frame")
FRAME_LOST = pmt.intern("frame_lost")
PHASES = pmt.intern("phases")
QAM_SCALE = pmt.intern("qam_scale")
STREAM_POSITION = pmt.intern("stream_position")
TX_EOB = pmt.intern("tx_eob")


def pass_tags(block: Any, count: int, removed: Any, port: int = 0) -> list[Any]:
    """Returns all tags on the next `count` items, and forwards all but those keyed `removed`."""
    tags = block.get_tags_in_window(port, 0, count)
    shift = block.nitems_written(0) - block.nitems_read(port)
    for tag in tags:
        if not pmt.eq(tag.key, removed):
            block.add_item_tag(0, tag.offset + shift, tag.key, tag.value, tag.srcid)
    return tags


def tag_offset(key: Any, first: int, count: int) -> int:
    """Returns where a tag goes among the `count` items that its own item became."""
    return first + count - 1 if pmt.eq(key, TX_EOB) else first
