# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's files. The JSON file is the checkpoint, and tells which of the others are its own."""

import csv
import io
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._support.files import OVERWRITE_CURE, claimed, replacing, require_new
from .._support.own_files import Hashes, OwnFiles
from .._support.text import printable
from .result import SweepResult, file_of, load_sweep

Output = str | os.PathLike[str]
_PICTURES = ("png", "pdf")
_SAVE_SECONDS = 1.0
_SHARE_FOR_SAVING = 0.1  # of the time, at most: a large result is saved less often


def files_of(output: Output) -> list[Path]:
    endings = ("json", "csv", "png", "pdf", "rate.png", "rate.pdf")
    return [file_of(output, ending) for ending in endings]


@contextmanager
def open_storage(
    output: Output, sweep: SweepResult, overwrite: bool, unreadable: str = ""
) -> Iterator["Storage"]:
    """Raises ValueError unless this sweep may write there. `unreadable` is its `Fingerprint`'s."""
    checkpoint = file_of(output, "json")
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    with claimed(checkpoint):
        yield Storage(output, sweep, overwrite, unreadable)


class Storage:
    """Writes a sweep's files. `stored` is the sweep from which to resume, or None."""

    def __init__(
        self, output: Output, sweep: SweepResult, overwrite: bool, unreadable: str
    ) -> None:
        self._output = output
        self._overwrite = overwrite
        self.checkpoint, self._table, *pictures = files_of(output)
        self.stored = self._load()
        if self.stored and (difference := _difference(self.stored, sweep, unreadable)):
            self.disown(difference)

        hashes = json.loads(self.checkpoint.read_bytes()).get("files") if self.stored else None
        self._files = OwnFiles(hashes or {}, overwrite)
        if self.stored and hashes is None:
            self._files.adopt([self._table, *pictures] if self.stored.complete else [self._table])
        self._files.check([self._table, *pictures])

    def disown(self, difference: str) -> None:
        """Refuses a stored sweep that is not this one, or drops it if told to overwrite."""
        if not self._overwrite:
            cure = "choose another `output`, or replace it with `overwrite`"
            raise ValueError(f"{printable(f'{self.checkpoint} {difference}')}; {cure}")
        self.stored = None

    def save(self, result: SweepResult, plots: bool) -> None:
        def keep(hashes: Hashes) -> None:
            with replacing(self.checkpoint) as file:
                file.write(json.dumps(result.document() | {"files": hashes}, indent=1).encode())

        self._files.write({self._table: _as_csv(result.rows)}, keep)
        if plots:
            self._files.write(_plots(result, self._output), keep)

    def _load(self) -> SweepResult | None:
        try:
            if self.checkpoint.is_file():
                return load_sweep(self.checkpoint)
            require_new(self.checkpoint, OVERWRITE_CURE)
        except ValueError:
            if not self._overwrite:
                raise
        return None


class SavingPace:
    def __init__(self) -> None:
        self._next = 0.0

    def if_due(self, save: Callable[[], None]) -> None:
        if (started := time.monotonic()) >= self._next:
            save()
            taken = time.monotonic() - started
            self._next = started + max(_SAVE_SECONDS, taken / _SHARE_FOR_SAVING)


def _difference(stored: SweepResult, sweep: SweepResult, unreadable: str) -> str:
    """Returns why these are not two stages of one sweep, or an empty string."""
    if (stored.version, stored.our_code) != (sweep.version, sweep.our_code):
        return (
            f"is from another version of gr-onebit ({stored.version}), whose precoders may "
            "differ. load_sweep still opens it"
        )
    old = _flat(stored.settings)
    new = _flat(sweep.settings)
    differing = {name for name in old | new if old.get(name) != new.get(name)}
    # Tallies are stored in the order of the algorithms.
    if list(old["algorithms"]) != list(new["algorithms"]):
        differing.add("algorithms")
    if differing:
        return f"holds a sweep with other settings ({', '.join(sorted(differing))})"
    if stored.fingerprints and set(stored.fingerprints).isdisjoint(sweep.fingerprints):
        if unreadable:
            return (
                "may be from another version of your precoder or model: the state of its "
                f"{unreadable} cannot be compared"
            )
        return "is from another version of your precoder or model, or of other code of yours"
    return ""


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: settings[name] for name in settings if name != "varied"} | settings["varied"]


def picture_files(output: Output) -> list[Path]:
    return [file_of(output, ending) for ending in _PICTURES]


def pictures_of(figure: Any, output: Output) -> dict[Path, bytes]:
    """Returns a figure's files, with their contents."""
    contents = {}
    for path, ending in zip(picture_files(output), _PICTURES, strict=True):
        picture = io.BytesIO()
        figure.savefig(picture, format=ending, dpi=300)
        contents[path] = picture.getvalue()
        figure.set_layout_engine("none")  # It takes half the time, and holds for the next file.
    return contents


def _plots(result: SweepResult, output: Output) -> dict[Path, bytes]:
    contents = pictures_of(result.figure(), output)
    if any(row.get("information_rate") is not None for row in result.rows):
        contents |= pictures_of(result.figure("information_rate"), file_of(output, "rate.png"))
    return contents


def _as_csv(rows: list[dict[str, Any]]) -> bytes:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerows([*rows[:1], *(map(_escape_formula, row.values()) for row in rows)])
    return table.getvalue().encode()


def _escape_formula(value: Any) -> Any:
    """Escapes a label that starts like a formula, which a spreadsheet would run."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
