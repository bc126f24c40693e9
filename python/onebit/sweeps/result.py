# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, and the files that hold them. The JSON file is also the checkpoint."""

import base64
import html
import io
import json
import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from .._support.files import OVERWRITE_CURE
from .._support.tables import cell
from .._support.text import printable
from ..precoders.base import Precoder
from .fingerprint import OUR_CODE
from .loop_rows import remark_lines
from .plan import AXES, label_of, parse_option, scale_source_in

FORMAT = "gr-onebit sweep"
FORMAT_VERSION = 3


@dataclass(frozen=True, repr=False)
class SweepResult:
    """The error rates that a sweep measured, with its settings.

    Attributes:
        settings: everything that the numbers depend on, the seed included.
        rows: a dict for each precoder and point, with the columns of the CSV file.
        complete: False if the sweep was interrupted.
        version: of the gr-onebit that last added to it.
        tallies: the raw totals from which a sweep resumes.
        versions: all that added to it, in order. Only a file from before format 3 has several.
        our_code: a hash of the gr-onebit that made it, which alone can resume it.
        fingerprints: hashes of the user's own precoders and model, as they were at the start, and
            as running them in this process left them.
    """

    settings: dict[str, Any]
    rows: list[dict[str, Any]]
    complete: bool
    version: str
    tallies: list[dict[str, Any]]
    versions: list[str] = field(default_factory=list)
    our_code: str = ""
    fingerprints: list[str] = field(default_factory=list)

    @classmethod
    def empty(cls, settings: dict[str, Any], fingerprint: str) -> "SweepResult":
        """Returns a sweep that has yet to begin."""
        return cls(
            settings,
            rows=[],
            complete=False,
            version=_native.VERSION,
            tallies=[],
            versions=[_native.VERSION],
            our_code=OUR_CODE,
            fingerprints=[fingerprint],
        )

    @property
    def axis(self) -> str:
        """The setting that was varied."""
        return next((axis for axis in AXES if len(self.settings[axis]) > 1), AXES[0])

    @property
    def measure(self) -> str:
        """The main column: "ber", or over the closed loop perhaps "goodput" or "sinr_db"."""
        return self.settings.get("closed_loop", {}).get("measure", "ber")

    @property
    def solver_share(self) -> float:
        """The share of the workers' time that went to the precoders themselves."""
        total = sum(tally["seconds"] for tally in self.tallies)
        solving = sum(tally.get("solver_seconds", np.nan) for tally in self.tallies)
        return solving / total if total else 0.0

    def curve(self, algorithm: str | Precoder, column: str | None = None) -> np.ndarray:
        """Returns one precoder's `measure`, or another column, along the axis; NaN if unknown."""
        label = self._label(algorithm)
        column = self.measure if column is None else column
        if self.rows:
            column = checks.choice("column", column, self.rows[0])
        values = [row[column] for row in self.rows if row["algorithm"] == label]
        return np.array([np.nan if value is None else value for value in values])

    def figure(self, column: str | None = None) -> Any:
        """Plots the `measure` or "information_rate", and returns the Matplotlib figure."""
        from . import plot  # Matplotlib is slow to import.

        figures = {"ber": plot.ber_figure, "information_rate": plot.rate_figure}
        if "closed_loop" in self.settings:
            figures = {self.measure: plot.loop_figure}
        column = checks.choice("column", self.measure if column is None else column, figures)
        return figures[column](self.rows, self.axis, self.settings)

    def remarks(self) -> list[str]:
        """Says where curves over the closed loop are not like for like."""
        return remark_lines(self.rows)

    def to_pandas(self) -> Any:
        """Returns the rows as a DataFrame."""
        import pandas  # Optional.

        rows = [
            {name: np.nan if value is None else value for name, value in row.items()}
            for row in self.rows
        ]
        return pandas.DataFrame(rows)

    def summary(self) -> list[dict[str, Any]]:
        """Returns the rows, with only the columns that a table on a screen has room for."""
        if "closed_loop" in self.settings:
            hidden = ("num_users", "num_antennas", "draws", "vectors", "remarks")
            return [{name: row[name] for name in row if name not in hidden} for row in self.rows]
        columns = ["algorithm", self.axis, "ber", "ber_low", "ber_high", "bit_errors", "bits"]
        columns += ["expected_ber", "mean_margin", "information_rate", "evm"]
        if scale_source_in(self.settings):
            columns.append("qam_scale")
        return [{name: row[name] for name in columns} for row in self.rows]

    def _label(self, algorithm: str | Precoder) -> str:
        """Finds a precoder's label from itself, or from the text that the sweep was given."""
        labels = self.settings["algorithms"]
        typed = str(algorithm.name if isinstance(algorithm, Precoder) else algorithm)
        name, *written = typed.split(":")
        options = dict(map(parse_option, written))
        class_name = name.rpartition(".")[2]
        spellings = typed, label_of(name.lower(), options), label_of(class_name, options)
        found = [label for label in spellings if label in labels]
        if not found:
            checks.refuse("algorithm", typed, f"one of {', '.join(labels)}")
        return found[0]

    def __repr__(self) -> str:
        labels = printable(", ".join(self.settings["algorithms"]))
        state = "" if self.complete else "; unfinished"
        return f"<SweepResult: {labels} against {self.axis}, {len(self.rows)} rows{state}>"

    def _repr_html_(self) -> str | None:
        if not self.rows:
            return None
        picture = io.BytesIO()
        rows = self.summary()
        self.figure().savefig(picture, format="png", dpi=90)
        cells = ([html.escape(cell(value)) for value in row.values()] for row in rows)
        lines = ["".join(f"<th>{name}</th>" for name in rows[0])]
        lines += ["".join(f"<td>{text}</td>" for text in texts) for texts in cells]
        return (
            f"<p>{html.escape(repr(self)[1:-1])}</p>"
            f'<img src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
            f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
            + "".join(f"<p>{html.escape(remark)}</p>" for remark in self.remarks())
        )

    def document(self) -> dict[str, Any]:
        return {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}

    def save(
        self, output: str | os.PathLike[str], plots: bool = True, overwrite: bool = False
    ) -> None:
        """Writes `output`.json and .csv, and the plots as .png, .pdf, .rate.png and .rate.pdf.

        Without `overwrite` it replaces only the files of this sweep, or of an earlier stage of it.
        """
        from .storage import open_storage  # It loads sweeps, and so imports this file.

        with open_storage(output, self, checks.flag("overwrite", overwrite)) as storage:
            if storage.stored and _vectors(storage.stored) > _vectors(self) and not overwrite:
                path = printable(file_of(output, "json"))
                raise ValueError(f"{path} holds a later stage of this sweep; {OVERWRITE_CURE}")
            storage.save(self, plots)


def _vectors(result: SweepResult) -> int:
    return sum(row["vectors"] for row in result.rows)


def file_of(output: str | os.PathLike[str], extension: str) -> Path:
    path = Path(output)
    stem = path.stem if path.suffix in (".json", ".csv", ".png", ".pdf") else path.name
    return path.with_name(f"{stem}.{extension}")


def _migrate(document: dict[str, Any]) -> None:
    """Adds what an earlier format lacks."""
    if document["format_version"] < 2:
        document["versions"] = [document["version"]]
        for row in document["rows"]:
            row |= {"information_rate": None, "evm": None}
    if document["format_version"] < 3:
        document |= {"our_code": "", "fingerprints": []}
        settings = document["settings"]
        if settings["modulation"].endswith("qam"):
            if not scale_source_in(settings):
                settings["told_scale"] = True
            for row in document["rows"]:
                row["qam_scale"] = scale_source_in(settings)


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """Reads the JSON file of a sweep, finished or not."""
    path = file_of(path, "json")
    name = printable(path)
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != FORMAT:
            raise KeyError("format")
        if document["format_version"] <= FORMAT_VERSION:
            _migrate(document)
            return SweepResult(**{part.name: document[part.name] for part in fields(SweepResult)})
    except OSError as fault:
        raise ValueError(f"{name}: {fault.strerror}; give a sweep's JSON file") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{name} is damaged or is no sweep; remove it or use another name"
        ) from None
    raise ValueError(f"{name} has the newer format {document['format_version']}; upgrade gr-onebit")
