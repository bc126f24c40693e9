# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files so that none is lost, and a reader or a crash never meets half of one."""

import fcntl
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from . import checks
from .text import printable

OVERWRITE_CURE = "choose another name, or replace it with `overwrite`"
DATE_CURE = "choose another name, or put %F-%T in it for the date and time"


def dated(name: Any) -> Path:
    """Returns a path with the date for %F and the time for %T. Any other text stays."""
    if not isinstance(name, str | os.PathLike) or not os.fspath(name):
        checks.refuse("path", name, "a file's name")
    now = time.localtime()
    text = os.fspath(name)
    for code in ("%F", "%T"):
        text = text.replace(code, time.strftime(code, now))
    return Path(text).expanduser()


def require_new(path: Path, cure: str) -> None:
    if os.path.lexists(path):
        raise ValueError(f"{printable(path)} exists, and is never overwritten unasked; {cure}")


def require_folder(path: Path) -> None:
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        cause = "its folder is missing or read-only"
        raise ValueError(f"cannot write {printable(path)}: {cause}; choose another path")


@contextmanager
def creating(path: Path, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """Writes a file that must not exist, and leaves none after a failure."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with open(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
    except BaseException:
        path.unlink()
        raise


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with creating(draft) as file:
            yield file
        draft.replace(path)
    except OSError as fault:
        raise OSError(fault.errno, fault.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keeps any other writer of ours from a name. A claim ends with its process, at the latest."""
    lock_path = path.with_name(f".{path.name}.lock")
    refusal = f"{printable(path)} is already being written; choose another name, or wait"
    with lock_path.open("ab") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed this file after it was opened here.
            is_ours = os.path.samestat(os.fstat(lock.fileno()), lock_path.stat())
        except (BlockingIOError, FileNotFoundError):
            is_ours = False
        except OSError:  # Some clusters' file systems have no locks.
            is_ours = True
        if not is_ours:
            raise ValueError(refusal)
        try:
            yield
        finally:
            lock_path.unlink(missing_ok=True)
