# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop's message ports, and the PDUs of bytes that pass between them."""

from typing import Any

import pmt

from ... import _streams

DATA = pmt.intern("data")
FEEDBACK = pmt.intern("feedback")


def to_pdu(user: int, octets: bytes) -> Any:
    metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("user"), pmt.from_long(user))
    return pmt.cons(metadata, _streams.to_u8vector(octets))


def bytes_of(message: Any) -> bytes:
    """Returns a PDU's bytes, or none if the message is no PDU of bytes."""
    if message is None or not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
        return b""
    return _streams.from_u8vector(pmt.cdr(message))
