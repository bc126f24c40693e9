# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, and the files that hold them. The JSON file is also the checkpoint."""

import csv
import io
import json
import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from .._support.files import replacing
from .plan import AXES

FORMAT, FORMAT_VERSION = "gr-onebit sweep", 1


@dataclass(frozen=True)
class SweepResult:
    """
    Attributes:
        settings: everything that the numbers depend on, the seed included.
        rows: a dict for each precoder and point, with the columns of the CSV file.
        complete: False if the sweep was interrupted.
        version: of the gr-onebit that last added to it.
        tallies: the raw totals from which a sweep resumes.
        versions: all that added to it, in order. A precoder may differ from one to the next.
    """

    settings: dict[str, Any]
    rows: list[dict[str, Any]]
    complete: bool
    version: str
    tallies: list[dict[str, Any]]
    versions: list[str] = field(default_factory=list)

    @property
    def axis(self) -> str:
        """The setting that was varied."""
        return next((axis for axis in AXES if len(self.settings[axis]) > 1), AXES[0])

    @property
    def solver_share(self) -> float:
        """The share of the workers' time that went to the precoders themselves."""
        total = sum(tally["seconds"] for tally in self.tallies)
        return sum(tally["solver_seconds"] for tally in self.tallies) / total if total else 0.0

    def curve(self, algorithm: str, column: str = "ber") -> np.ndarray:
        """One precoder's values of a column, along the axis."""
        labels = self.settings["algorithms"]
        if algorithm not in labels:
            raise ValueError(f"algorithm must be one of {', '.join(labels)}, not {algorithm!r}")
        return np.array([row[column] for row in self.rows if row["algorithm"] == algorithm])

    def figure(self) -> Any:
        """The plot, as a Matplotlib figure."""
        from .plot import ber_figure  # Matplotlib is slow to import.

        return ber_figure(self.rows, self.axis, self.settings)

    def document(self) -> dict[str, Any]:
        return {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}

    def save(self, output: str | os.PathLike[str], plots: bool = True) -> None:
        """Writes `output`.json and .csv, and the plot as .png and .pdf, each atomically."""
        with replacing(file_of(output, "json")) as file:
            file.write(json.dumps(self.document(), indent=1).encode())
        table = io.StringIO()
        writer = csv.writer(table, lineterminator="\n")
        writer.writerows([*self.rows[:1], *(map(_inert, row.values()) for row in self.rows)])
        with replacing(file_of(output, "csv")) as file:
            file.write(table.getvalue().encode())
        if plots:
            save_figure(self.figure(), output)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a label that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def file_of(output: str | os.PathLike[str], extension: str) -> Path:
    path = Path(output)
    stem = path.stem if path.suffix in (".json", ".csv", ".png", ".pdf") else path.name
    return path.with_name(f"{stem}.{extension}")


def save_figure(figure: Any, output: str | os.PathLike[str]) -> None:
    for extension in ("png", "pdf"):
        with replacing(file_of(output, extension)) as file:
            figure.savefig(file, format=extension, dpi=150)


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """Reads the JSON file of a sweep, finished or not."""
    path = file_of(path, "json")
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != FORMAT:
            raise KeyError("format")
        if document["format_version"] <= FORMAT_VERSION:
            document.setdefault("versions", [document["version"]])
            return SweepResult(**{part.name: document[part.name] for part in fields(SweepResult)})
    except OSError as fault:
        raise ValueError(f"{path}: {fault.strerror}; give a sweep's JSON file") from None
    except (ValueError, KeyError, TypeError):
        raise ValueError(
            f"{path} is damaged or is no sweep; remove it or use another name"
        ) from None
    raise ValueError(f"{path} has the newer format {document['format_version']}; upgrade gr-onebit")
