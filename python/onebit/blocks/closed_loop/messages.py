# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop's message ports, and the PDUs of bytes that pass between them."""

from typing import Any

import pmt

from ... import _native, _streams
from ...closed_loop.envelopes import FLOWS, IP_LABEL, PLAIN_LABEL, Packet

DATA = pmt.intern("data")
FEEDBACK = pmt.intern("feedback")
IP = pmt.intern("ip")
SOUNDINGS = pmt.intern("soundings")
# Of each queue of packets: a burst of 1 MB fits, with room to spare.
QUEUE_BYTES = 1_500_000
# Keys of the metadata.
USER = pmt.intern("user")
FLOW = pmt.intern("flow")
BYTES = pmt.intern("bytes")


def to_pdu(user: int, octets: bytes, key: Any = None, value: int = 0) -> Any:
    """Returns a PDU with the user in its metadata, and any other `key` with its value."""
    metadata = pmt.dict_add(pmt.make_dict(), USER, pmt.from_long(user))
    if key is not None:
        metadata = pmt.dict_add(metadata, key, pmt.from_long(value))
    return pmt.cons(metadata, _streams.to_u8vector(octets))


def port_and_pdu(user: int, packet: Packet) -> tuple[Any, Any]:
    """Returns the port by which a packet leaves a block, and its PDU."""
    if packet.label in FLOWS:
        return DATA, to_pdu(user, packet.data, FLOW, packet.label)
    return IP if packet.label == IP_LABEL else DATA, to_pdu(user, packet.data)


def bytes_of(message: Any) -> bytes:
    """Returns a PDU's bytes, or none if the message is no PDU of bytes."""
    if message is None or not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
        return b""
    return _streams.from_u8vector(pmt.cdr(message))


def integer_in(pdu: Any, key: Any) -> int | None:
    """Returns a count or an index in a PDU's metadata, or None if it has none under that key."""
    try:
        return pmt.to_uint64(pmt.dict_ref(pmt.car(pdu), key, pmt.PMT_NIL))
    except (TypeError, ValueError, RuntimeError):
        return None


def user_of(pdu: Any) -> int | None:
    user = integer_in(pdu, USER)
    return user if user is not None and user < _native.MAX_USERS else None


def label_of(datagram: Any) -> int:
    """Returns the label of a PDU from a port `data`: its flow, if it has one."""
    flow = integer_in(datagram, FLOW)
    return flow if flow is not None and flow in FLOWS else PLAIN_LABEL
