# SPDX-License-Identifier: GPL-3.0-or-later
"""The studies of the NL1P paper's Section VI, with amp beside the paper's precoders."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._support.files import claimed, replacing
from .._support.own_files import Hashes, OwnFiles
from ..sweeps.runner import sweep
from ..sweeps.storage import picture_files, pictures_of

Rows = list[dict[str, Any]]

_NATIVE = {"nl1p": "nl1p:retry=false", "anl1p": "anl1p:retry=false", "amp": "amp"}
_BEST = ["gemm", "opsu", "msm"]
_OTHERS = ["zf-unquantized", "zf", "wf", "c1po", "c2po", "squid", "magiq", "ide2"]
_SNRS = list(range(0, 27, 2))


@dataclass(frozen=True)
class Study:
    name: str
    settings: dict[str, Any]
    others: list[str]
    with_pbb: bool = False


STUDIES = (
    Study("snr-16-128-8", {"num_users": 16, "snr_db": _SNRS[:11]}, _OTHERS, with_pbb=True),
    Study("snr-32-128-8", {"num_users": 32, "snr_db": _SNRS}, _OTHERS),
    Study(
        "snr-16-128-16", {"num_users": 16, "modulation": "16psk", "snr_db": _SNRS}, _OTHERS, True
    ),
    Study("users", {"num_users": [24, 28, 32, 36, 40, 44, 48], "snr_db": 20}, _OTHERS),
    Study(
        "csi-error",
        {"modulation": "qpsk", "csi_error": [0, 0.1, 0.2, 0.3, 0.4, 0.5], "snr_db": 15},
        ["zf-unquantized", "ide2"],
    ),
)


class Folder:
    """The studies' plots and report. A second run replaces them, and no file of anyone else's."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        self.overwrite = overwrite
        self._record = path / ".gr-onebit-files"
        self._report = path / "report.json"
        names = [*(study.name for study in STUDIES), "cpu-time"]
        outputs = [self._report, *(file for name in names for file in picture_files(path / name))]
        has_record = self._record.exists()
        self._files = OwnFiles(self._stored_hashes() if has_record else {}, overwrite)
        self._files.check(outputs)
        self._files.write({}, self._keep)

    def save_figure(self, figure: Any, name: str) -> None:
        self._files.write(pictures_of(figure, self.path / name), self._keep)

    def save_report(self, report: dict[str, Any]) -> None:
        self._files.write({self._report: json.dumps(report, indent=1).encode()}, self._keep)

    def _stored_hashes(self) -> Hashes:
        try:
            return dict(json.loads(self._record.read_bytes())["files"])
        except (ValueError, LookupError, TypeError):
            raise ValueError(f"{self._record} is damaged or is not ours; remove it") from None

    def _keep(self, hashes: Hashes) -> None:
        with replacing(self._record) as file:
            file.write(json.dumps({"format_version": 1, "files": hashes}, indent=1).encode())


@contextmanager
def open_folder(path: Path, overwrite: bool) -> Iterator[Folder]:
    path.mkdir(parents=True, exist_ok=True)
    with claimed(path / "report.json"):
        yield Folder(path, overwrite)


def run_study(
    study: Study, folder: Folder, vectors: int, say: Callable[[str], None], **execution: Any
) -> Rows:
    """Sweeps the precoders in groups by cost, on the same draws, and plots them together."""
    groups: dict[str, tuple[Any, int, int]] = {
        # The C++ precoders are cheap, so they get 30 times the vectors, up to the paper's 10000.
        "native": (_NATIVE, max(vectors, min(10_000, 30 * vectors)), 0),
        "best": (_BEST, vectors, 0),
        "others": (study.others, vectors, 1000),
    }
    if study.with_pbb:
        groups["pbb"] = (["pbb"], max(1, vectors // 25), 0)
    rows: Rows = []
    described: dict[str, Any] = {}
    for group, (algorithms, max_vectors, max_errors) in groups.items():
        say(f"{study.name}: {', '.join(algorithms)}")
        result = sweep(
            algorithms,
            **study.settings,
            max_vectors=max_vectors,
            max_errors=max_errors,
            output=folder.path / "sweeps" / f"{study.name}-{group}",
            overwrite=folder.overwrite,
            **execution,
        )
        rows += result.rows
        described |= result.settings["algorithms"]
    together = replace(result, rows=rows, settings=result.settings | {"algorithms": described})
    folder.save_figure(together.figure(), study.name)
    return rows
