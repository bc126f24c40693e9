# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that take packets from the host's network."""

import threading
import time
from typing import Any

from ... import _streams
from ..closed_loop.messages import QUEUE_BYTES
from ..runtime.message_block import MessageBlock

Sender = tuple[str, int]
_BATCH = 64
# With so many messages waiting downstream, packets stay in the lanes, which are bounded.
_MAX_BACKLOG = 256
_IDLE_SECONDS = 0.05
_BACKLOG_SECONDS = 0.002
_CHECK_SECONDS = 0.5


class NetworkBlock(MessageBlock):
    """Hands the packets of its `_reader` to `_receive`, on a thread of its own.

    lib/network/packet_reader.h explains the lanes.
    """

    def __init__(
        self, *outputs: Any, num_lanes: int = 1, sort_by: tuple[int, int] | None = None
    ) -> None:
        super().__init__(*outputs)
        self._outputs = outputs
        self._num_lanes = num_lanes
        self._reader = _streams.PacketReader(num_lanes, QUEUE_BYTES, sort_by)
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._counts = {"bad": 0, "dropped": 0}
        self._counts_lock = threading.Lock()

    def start(self) -> bool:
        super().start()
        self._stopping.clear()
        self._reader.start()
        self._thread = threading.Thread(target=self._guarded, args=(self._serve,), daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        self._reader.stop()
        if self._thread:
            self._thread.join()
        return super().stop()

    def _receive(self, source: int, packet: bytes, sender: Sender) -> None:
        raise NotImplementedError

    def _check(self) -> None:
        """Looks for troubles that no packet tells of."""

    def _discard(self, kind: str, warning: str = "") -> None:
        """Counts a packet as "bad" or as "dropped"."""
        with self._counts_lock:
            self._counts[kind] += 1
        if warning:
            self._warn(warning)

    def _serve(self) -> None:
        next_check = 0.0
        while not self._stopping.is_set():
            if time.monotonic() >= next_check:
                self._check()
                next_check = time.monotonic() + _CHECK_SECONDS
            lanes = self._open_lanes()
            seconds = _IDLE_SECONDS if lanes == self._num_lanes else _BACKLOG_SECONDS
            batch = self._reader.take(_BATCH, lanes, seconds)
            started = time.thread_time()
            for source, packet, sender in batch:
                self._receive(source, packet, sender)
            if len(batch) == _BATCH:
                # A flood must leave the GIL to the radio's blocks for most of the time.
                time.sleep(2 * (time.thread_time() - started))

    def _open_lanes(self) -> int:
        """Returns how many of the first lanes the blocks downstream have room for."""
        return self._num_lanes if all(map(self._has_room, self._outputs)) else 0

    def _has_room(self, port: Any) -> bool:
        return self._backlog(port) <= _MAX_BACKLOG
