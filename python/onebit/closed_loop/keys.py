# SPDX-License-Identifier: GPL-3.0-or-later
"""The secret that both ends of a link share: its file, and signatures made with it."""

import hmac
import os
import secrets
import stat
from pathlib import Path

from .._support.addresses import Address
from .._support.files import creating
from .._support.text import printable

KeyFile = str | os.PathLike[str] | None
KEY_RECIPE = "make one with 'gr-onebit key FILE'"
SIGNATURE_BYTES = 32
_SHORTEST_KEY = 16
_LONGEST_KEY = 4096


def make_key(path: Path) -> None:
    with creating(path, mode=0o600) as file:
        file.write(secrets.token_hex(32).encode() + b"\n")


def read_key(path: KeyFile) -> bytes:
    """Returns a key file's bytes without the line's end, or no bytes if no path is given."""
    if path is None or path == "":
        return b""
    refusal = f"cannot use key_file {printable(path)}"
    try:
        with Path(path).expanduser().open("rb") as file:
            mode = os.fstat(file.fileno()).st_mode
            content = file.read(_LONGEST_KEY + 1)
    except (OSError, TypeError) as fault:
        cause = getattr(fault, "strerror", "it is no file's name")
        raise ValueError(f"{refusal}: {cause}; {KEY_RECIPE}") from None
    key = content.rstrip(b"\r\n")
    if len(key) < _SHORTEST_KEY or len(content) > _LONGEST_KEY:
        cause = f"a key must have {_SHORTEST_KEY} to {_LONGEST_KEY} bytes"
        raise ValueError(f"{refusal}: {cause}; {KEY_RECIPE}")
    if mode & (stat.S_IROTH | stat.S_IWOTH):
        cause = "every user of this host can read or change it"
        raise ValueError(f"{refusal}: {cause}; run chmod 600 on it, or {KEY_RECIPE}")
    return key


def key_for(address: Address, path: KeyFile) -> bytes:
    """Reads the key for a port, which can do without one only on loopback."""
    key = read_key(path)
    if not key and not address.is_loopback:
        raise ValueError(
            f"{address} is not on loopback, so it needs the same key_file at both ends; "
            f"{KEY_RECIPE}"
        )
    return key


def signature(key: bytes, purpose: str, octets: bytes) -> bytes:
    """Returns an HMAC. Its `purpose` keeps one kind of message from passing for another."""
    return hmac.digest(key, purpose.encode() + b"\0" + octets, "sha256")


def sign(key: bytes, purpose: str, octets: bytes) -> bytes:
    return octets + signature(key, purpose, octets)


def verified(key: bytes, purpose: str, signed: bytes) -> bytes | None:
    """Returns what `sign` was given, or None if the signature is wrong."""
    octets = signed[:-SIGNATURE_BYTES]
    return octets if hmac.compare_digest(sign(key, purpose, octets), signed) else None
