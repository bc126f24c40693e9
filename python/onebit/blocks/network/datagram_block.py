# SPDX-License-Identifier: GPL-3.0-or-later
"""UDP for blocks.

GNU Radio's Socket PDU will not do for a port that others can reach: as a client it listens on every
interface and then sends to whoever wrote last, and one failed call ends it in silence.
"""

import contextlib
import selectors
import socket
import threading
from typing import Any

from ..._support.addresses import Address
from ..runtime.message_block import MessageBlock

_LARGEST_DATAGRAM = 2**16
_RECEIVE_BUFFER_BYTES = 2**20


class DatagramBlock(MessageBlock):
    """Hands what its sockets receive to `_receive`, on a thread of its own."""

    def __init__(self, sockets: list[socket.socket], *outputs: Any) -> None:
        super().__init__(*outputs)
        self._sockets, self._stopping = sockets, threading.Event()
        self._reader: threading.Thread | None = None
        for each in sockets:
            each.setblocking(False)
            each.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)

    def __del__(self) -> None:
        for each in vars(self).get("_sockets", []):
            each.close()

    def start(self) -> bool:
        super().start()
        self._stopping.clear()
        self._reader = threading.Thread(target=self._guarded, args=(self._read,), daemon=True)
        self._reader.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._reader:
            self._reader.join()
        return super().stop()

    def _read(self) -> None:
        with selectors.DefaultSelector() as selector:
            for index, each in enumerate(self._sockets):
                selector.register(each, selectors.EVENT_READ, index)
            while not self._stopping.is_set():
                for ready, _ in selector.select(0.05):
                    try:
                        datagram, sender = self._sockets[ready.data].recvfrom(_LARGEST_DATAGRAM)
                    except BlockingIOError:
                        continue
                    except OSError as fault:  # It is about something that was sent.
                        self._undelivered(fault)
                    else:
                        self._receive(ready.data, datagram, Address(*sender[:2]))

    def _receive(self, socket_index: int, datagram: bytes, sender: Address) -> None:
        raise NotImplementedError

    def _undelivered(self, fault: OSError) -> None:
        self._warn(f"a datagram was not delivered ({fault.strerror})")


class DatagramClient(DatagramBlock):
    """Sends to one address, which need not be there yet, and hears nobody else."""

    _advice: str  # for when the datagrams do not arrive

    def __init__(self, peer: Address, *outputs: Any) -> None:
        super().__init__([peer.socket(socket.SOCK_DGRAM)], *outputs)
        self._peer, self._is_connected = peer, False

    def _send(self, datagram: bytes) -> None:
        (own,) = self._sockets
        try:
            if not self._is_connected:
                own.connect(self._peer)
                self._is_connected = True
            # Such a refusal is about an earlier datagram, and holds this one back.
            with contextlib.suppress(ConnectionRefusedError):
                own.send(datagram)
                return
            own.send(datagram)
        except OSError as fault:
            self._undelivered(fault)

    def _undelivered(self, fault: OSError) -> None:
        self._warn(f"datagrams do not reach {self._peer} ({fault.strerror}); {self._advice}")
