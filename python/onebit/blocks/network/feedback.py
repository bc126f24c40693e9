# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback as plain UDP datagrams. Nothing that arrives is ever deserialised as a PMT."""

import os
import socket
from typing import Any

from ..._support.addresses import Address, listen
from ...closed_loop.datagrams import ReturnPacket, read_datagram, read_key, sign
from ..closed_loop.messages import DATA, FEEDBACK, bytes_of, to_pdu, user_of
from .datagram_block import DatagramBlock, DatagramClient


class feedback_sink(DatagramClient):
    """Sends a `user_terminal`'s feedback to a `feedback_source`, which may start at any time.

    Messages in: `feedback`, and `data` for packets on their way back, each a PDU of bytes with the
    integer `user` in its metadata.

    Args:
        address: the source's, as HOST:PORT.
        key_file: holds the secret with which every datagram is signed.
    """

    _advice = "start the base station, and let it listen on that address"

    def __init__(
        self, address: str | int = "127.0.0.1:5560", key_file: str | os.PathLike[str] | None = None
    ) -> None:
        self._key = read_key(key_file)
        super().__init__(Address.parse("address", address))
        self._take(FEEDBACK, self._send_feedback)
        self._take(DATA, self._send_packet)

    def _send_feedback(self, message: Any) -> None:
        if octets := bytes_of(message):
            self._send(sign(self._key, octets))
        else:
            self._warn("ignored a message on `feedback` that is no PDU of bytes")

    def _send_packet(self, message: Any) -> None:
        if (packet := bytes_of(message)) and (user := user_of(message)) is not None:
            self._send(sign(self._key, ReturnPacket(user, packet).pack()))
        else:
            self._warn("ignored a message on `data` that is no PDU of bytes with a 'user'")

    def _receive(self, socket_index: int, datagram: bytes, sender: Address) -> None:
        """A source never answers."""


class feedback_source(DatagramBlock):
    """Listens for the terminals' `feedback_sink` blocks, and ignores whatever else arrives.

    Messages out: `feedback` for a `base_station`, and `data`, the packets on their way back.

    Args:
        address: a port, which only this host can reach, or HOST:PORT. The host 0.0.0.0 stands for
            all of its networks.
        key_file: if given, only datagrams that were signed with the same secret count.
    """

    def __init__(
        self, address: str | int = "127.0.0.1:5560", key_file: str | os.PathLike[str] | None = None
    ) -> None:
        self._key, self._bad_datagrams = read_key(key_file), 0
        listener = listen(Address.parse("address", address), socket.SOCK_DGRAM, "feedback")
        super().__init__([listener], FEEDBACK, DATA)

    def bad_datagrams(self) -> int:
        """The number of datagrams that were malformed, or lacked a valid HMAC."""
        return self._bad_datagrams

    def _receive(self, socket_index: int, datagram: bytes, sender: Address) -> None:
        try:
            user, octets, is_feedback = read_datagram(self._key, datagram)
        except ValueError as fault:
            self._bad_datagrams += 1
            count = self._bad_datagrams
            self._warn(f"ignored a datagram from {sender.host} ({count} so far): {fault}")
        else:
            self.message_port_pub(FEEDBACK if is_feedback else DATA, to_pdu(user, octets))
