# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop's message ports, and the PDUs of bytes that pass between them."""

from typing import Any

import pmt

from ... import _native, _streams

DATA = pmt.intern("data")
FEEDBACK = pmt.intern("feedback")
SOUNDINGS = pmt.intern("soundings")
_USER = pmt.intern("user")


def to_pdu(user: int, octets: bytes) -> Any:
    metadata = pmt.dict_add(pmt.make_dict(), _USER, pmt.from_long(user))
    return pmt.cons(metadata, _streams.to_u8vector(octets))


def bytes_of(message: Any) -> bytes:
    """Returns a PDU's bytes, or none if the message is no PDU of bytes."""
    if message is None or not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
        return b""
    return _streams.from_u8vector(pmt.cdr(message))


def user_of(pdu: Any) -> int | None:
    """Returns the user in a PDU's metadata, or None if it names none."""
    try:
        user = pmt.to_uint64(pmt.dict_ref(pmt.car(pdu), _USER, pmt.PMT_NIL))
    except (TypeError, ValueError, RuntimeError):
        return None
    return user if user < _native.MAX_USERS else None
