# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, and the files that hold them. The JSON file is also the checkpoint."""

import base64
import html
import json
import numbers
import os
from collections.abc import Collection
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
from .axes import column_of
from .curves import Curve, curves_of, family_of
from .fingerprint import OUR_CODE
from .formats import FORMAT, FORMAT_VERSION, migrate
from .labelled import label_of, parse_option
from .loop_rows import remark_lines

_SHOWN = ["ber", "ber_low", "ber_high", "bit_errors", "bits", "expected_ber", "mean_margin"]
_SHOWN += ["sinr_db", "sdr_db", "aclr_db", "information_rate", "evm", "qam_scale"]


@dataclass(frozen=True, repr=False)
class SweepResult:
    """What a sweep measured, with its settings.

    Attributes:
        settings: everything that the numbers depend on, the seed included.
        rows: a dict for each precoder and point, with the columns of the CSV file. `dac_bits` is
            None for ideal DACs and more phases.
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
        """The column of the setting that was varied along the curves."""
        return next(iter(self.settings["varied"]))

    @property
    def family(self) -> str | None:
        """That of a second one, if each precoder has several curves."""
        return family_of(self.settings["varied"], self.axis) or None

    @property
    def measure(self) -> str:
        """The main column: "ber", a waveform's "sinr_db", or the adaptive link's "goodput"."""
        usual = "sinr_db" if self.settings["modulation"] == "waveform" else "ber"
        return self.settings.get("closed_loop", {}).get("measure", usual)

    @property
    def solver_share(self) -> float:
        """The share of the workers' time that went to the precoders themselves."""
        total = sum(tally["seconds"] for tally in self.tallies)
        solving = sum(tally.get("solver_seconds", np.nan) for tally in self.tallies)
        return solving / total if total else 0.0

    def curve(
        self, algorithm: str | Precoder, column: str | None = None, **fixed: float
    ) -> np.ndarray:
        """Returns one precoder's `measure`, or another column, along the axis; NaN if unknown.

        With a family it has a row for each curve, unless a keyword such as `bits=2` fixes one of
        the two settings.
        """
        label = self._label(algorithm)
        column = self._column(column, self.rows[0]) if self.rows else ""
        varied = self.settings["varied"]
        axis, members = self._chosen_curves(fixed)
        own = [row for row in self.rows if row["algorithm"] == label]
        curves = {curve.member: curve for curve in curves_of(own, varied, axis)}
        otherwise = curves.get(None, Curve(label, None, {}))
        values = [curves.get(each, otherwise).values(column, varied[axis]) for each in members]
        return np.array(values) if self.family and not fixed else values[0]

    def figure(self, column: str | None = None, axis: str | None = None, **fixed: float) -> Any:
        """Plots the `measure` or any column of numbers, and returns the Matplotlib figure.

        It is one column of a journal wide. `axis` may name the `family`, to swap the two, or a
        keyword such as `snr_db=10` may fix one of them. A label that is valid as mathematics is
        drawn as such.
        """
        from .plot import figure_of  # Matplotlib is slow to import.

        numeric = {
            name: None
            for row in self.rows
            for name, value in row.items()
            if isinstance(value, numbers.Real)
        }
        column = self._column(column, numeric | {self.measure: None})
        usual, members = self._chosen_curves(fixed)
        allowed = [usual] if fixed else self.settings["varied"]
        axis = self._column(column_of(usual if axis is None else axis), allowed, "axis")
        return figure_of(self.rows, self.settings, column, axis, members[0] if fixed else None)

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
        columns = ["algorithm", *reversed(self.settings["varied"]), *_SHOWN]
        return [{name: row[name] for name in columns if name in row} for row in self.rows]

    def _column(self, name: str | None, allowed: Collection[str], what: str = "column") -> str:
        name = self.measure if name is None else name
        return name if name in allowed else checks.choice(what, name, allowed)

    def _chosen_curves(self, fixed: dict[str, float]) -> tuple[str, list[Any]]:
        """Returns the axis, and the values of the other setting."""
        varied = self.settings["varied"]
        if not fixed:
            return self.axis, varied.get(self.family, [None])
        (name, value), *more = ((column_of(name), value) for name, value in fixed.items())
        if more or not self.family or name not in varied:
            checks.refuse("what is fixed", list(fixed), "one of two settings that were varied")
        if value not in varied[name]:
            checks.refuse(name, value, f"one of {varied[name]}")
        return family_of(varied, name), [value]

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
        picture = self.figure()._repr_png_()
        rows = self.summary()
        cells = ([html.escape(cell(value)) for value in row.values()] for row in rows)
        lines = ["".join(f"<th>{name}</th>" for name in rows[0])]
        lines += ["".join(f"<td>{text}</td>" for text in texts) for texts in cells]
        return (
            f"<p>{html.escape(repr(self)[1:-1])}</p>"
            f'<img src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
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


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """Reads the JSON file of a sweep, finished or not."""
    path = file_of(path, "json")
    name = printable(path)
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != FORMAT:
            raise KeyError("format")
        if document["format_version"] <= FORMAT_VERSION:
            migrate(document)
            return SweepResult(**{part.name: document[part.name] for part in fields(SweepResult)})
    except OSError as fault:
        raise ValueError(f"{name}: {fault.strerror}; give a sweep's JSON file") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{name} is damaged or is no sweep; remove it or use another name"
        ) from None
    raise ValueError(f"{name} has the newer format {document['format_version']}; upgrade gr-onebit")
