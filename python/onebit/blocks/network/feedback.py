# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback as plain UDP datagrams. Nothing that arrives is ever deserialised as a PMT.

ZeroMQ's message source does that, and five stray bytes abort it.
"""

import contextlib
import select
import socket
import time
from typing import Any

from ..._support.addresses import Address
from ...closed_loop.datagrams import ReturnPacket, read_datagram
from ...closed_loop.envelopes import IP_LABEL, Packet
from ...closed_loop.feedback import MAGIC
from ...closed_loop.keys import KeyFile, key_for
from ...closed_loop.signing import Signer, Stale, Verifier
from ..closed_loop.messages import (
    DATA,
    FEEDBACK,
    IP,
    bytes_of,
    label_of,
    port_and_pdu,
    to_pdu,
    user_of,
)
from ..runtime.block import LONGEST_WAIT
from .network_block import NetworkBlock, Sender
from .udp_sender import UdpSender
from .udp_sockets import kernel_drops, udp_client, udp_listener

# Each has a lane at the source, and a socket at the sink.
_REPORTS = 0
_UPLOADS = 1
# Expedited forwarding, and the highest priority that needs no root.
_URGENT_TOS = 0xB8
_URGENT_PRIORITY = 6
# Uploads that wait in the host's own queue would delay feedback on a slow network.
_UPLOAD_BUFFER_BYTES = 2**15
# A terminal's first datagrams after either end's start may lack the ticket.
_STALE_IN_A_ROW = 32


class feedback_sink(UdpSender):
    """Sends a `user_terminal`'s feedback to a `feedback_source`, which may start at any time.

    Messages in: `feedback`, which goes first; and `data` and `ip` for packets on their way back,
    each a PDU of bytes with the integer `user` in its metadata.

    Args:
        address: the source's, as HOST:PORT.
        key_file: holds the secret with which every datagram is signed. Only loopback needs none.
    """

    def __init__(self, address: str | int = "127.0.0.1:5560", key_file: KeyFile = None) -> None:
        station = Address.parse("address", address)
        key = key_for(station, key_file)
        cure = "start the base station, and let it listen on that address"
        super().__init__(station, cure, num_lanes=2)
        self._signers = {stream: Signer(key) for stream in (_REPORTS, _UPLOADS)}
        self._take(FEEDBACK, self._send_feedback)
        self._take(DATA, self._send_datagram)
        self._take(IP, self._send_ip)

    def dropped_packets(self) -> int:
        """The number of packets on their way back that could not be sent, or were refused."""
        return self._counts["dropped"] + self._reader.errors(_UPLOADS)

    def bad_packets(self) -> int:
        """The number of messages on `data` or `ip` that were no packet of a user."""
        return self._counts["bad"]

    def _send_feedback(self, message: Any) -> None:
        if octets := bytes_of(message):
            self._send(_REPORTS, self._signers[_REPORTS].sign(octets), counts_drops=False)
        else:
            self._warn("ignored a message on `feedback` that is no PDU of bytes")

    def _send_datagram(self, message: Any) -> None:
        self._upload(message, label_of(message))

    def _send_ip(self, message: Any) -> None:
        self._upload(message, IP_LABEL)

    def _upload(self, message: Any, label: int) -> None:
        # The scheduler would empty this port first.
        self._handle_waiting(FEEDBACK)
        data = bytes_of(message)
        user = user_of(message)
        if not data or user is None:
            self._discard("bad", "ignored a packet that is no PDU of bytes with a 'user'")
            return
        self._wait_for_room()
        body = ReturnPacket(user, label, data).pack()
        self._send(_UPLOADS, self._signers[_UPLOADS].sign(body))

    def _wait_for_room(self) -> None:
        if _UPLOADS not in self._sockets:
            return
        room = select.poll()
        room.register(self._sockets[_UPLOADS], select.POLLOUT)
        deadline = time.monotonic() + LONGEST_WAIT
        while not room.poll(2) and time.monotonic() < deadline and not self._stopping.is_set():
            self._handle_waiting(FEEDBACK)

    def _socket(self, stream: int) -> socket.socket:
        """Connects at the first use, as the network may come up after this block."""
        if stream not in self._sockets:
            own = udp_client(self._peer)
            if stream == _REPORTS:
                own.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, _URGENT_TOS)
                own.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, _URGENT_PRIORITY)
            else:
                own.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _UPLOAD_BUFFER_BYTES)
            self._sockets[stream] = own
            self._reader.add(own.fileno(), stream)
        return self._sockets[stream]

    def _receive(self, source: int, packet: bytes, sender: Sender) -> None:
        if ticket := self._signers[source].ticket_in(packet):
            for signer in self._signers.values():
                signer.ticket = ticket


class feedback_source(NetworkBlock):
    """Listens for the terminals' `feedback_sink` blocks, and ignores whatever else arrives.

    Messages out: `feedback` for a `base_station`; and `data` and `ip`, the packets on their way
    back.

    Args:
        address: a port, which only this host can reach, or HOST:PORT. The host 0.0.0.0 stands for
            all of its networks.
        key_file: only datagrams that were signed with the same secret count, each once. Without
            one, the address must be on loopback, and no IP passes.
    """

    def __init__(self, address: str | int = "127.0.0.1:5560", key_file: KeyFile = None) -> None:
        own = Address.parse("address", address)
        key = key_for(own, key_file)
        self._socket = udp_listener(own, "feedback")
        super().__init__(FEEDBACK, DATA, IP, num_lanes=2, sort_by=(0, int.from_bytes(MAGIC)))
        self._has_key = bool(key)
        self._verifier = Verifier(key)
        self._stale_in_a_row = 0
        self._reader.add(self._socket.fileno(), 0)

    def __del__(self) -> None:
        if "_socket" in vars(self):
            self._socket.close()

    def bad_datagrams(self) -> int:
        """The number of datagrams that were malformed, lacked a valid HMAC, or were copies."""
        return self._counts["bad"]

    def dropped_packets(self) -> int:
        """The number of datagrams that came too fast, or for a port that is not connected."""
        overflow = self._reader.dropped(_REPORTS) + self._reader.dropped(_UPLOADS)
        return self._counts["dropped"] + overflow + kernel_drops(self._socket)

    def _receive(self, source: int, packet: bytes, sender: Sender) -> None:
        try:
            body, reply = self._verifier.verify(packet)
            self._reply(reply, sender)
            content = read_datagram(body)
        except Stale as stale:
            self._reply(stale.reply, sender)
            self._stale_in_a_row += 1
            self._ignore(stale if self._stale_in_a_row >= _STALE_IN_A_ROW else None, sender)
            return
        except ValueError as fault:
            self._ignore(fault, sender)
            return
        self._stale_in_a_row = 0
        if not isinstance(content, ReturnPacket):
            self.message_port_pub(FEEDBACK, to_pdu(content.user, body))
        elif content.label == IP_LABEL and not self._has_key:
            self._ignore("it is IP, which needs the same key_file at both ends", sender)
        else:
            self._deliver(content)

    def _open_lanes(self) -> int:
        """Keeps the feedback's lane open while uploads must wait."""
        return super()._open_lanes() or int(self._has_room(FEEDBACK))

    def _deliver(self, returned: ReturnPacket) -> None:
        port, message = port_and_pdu(returned.user, Packet(returned.label, returned.data))
        if self._is_connected(port):
            self.message_port_pub(port, message)
        elif port is IP:
            self._discard("dropped", "dropped an IP packet; give this end a TUN interface too")
        else:
            self._discard("dropped", "dropped an answer; connect the port `data`")

    def _reply(self, reply: bytes, sender: Sender) -> None:
        # The next datagram asks again.
        with contextlib.suppress(OSError):
            if reply:
                self._socket.sendto(reply, sender)

    def _ignore(self, cause: object, sender: Sender) -> None:
        self._discard("bad")
        if cause:
            count = self.bad_datagrams()
            self._warn(f"ignored a datagram from {sender[0]} ({count} so far): {cause}")
