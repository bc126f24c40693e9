# SPDX-License-Identifier: GPL-3.0-or-later
"""The studies of the NL1P paper's Section VI, with amp beside the paper's precoders."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._support.files import replacing
from ..sweeps.plot import ber_figure
from ..sweeps.result import load_sweep, save_figure
from ..sweeps.runner import sweep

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


def run_study(
    study: Study, folder: Path, vectors: int, say: Callable[[str], None], **execution: Any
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
    _note_absent_retries(folder / "sweeps" / f"{study.name}-native.json")
    rows: Rows = []
    for group, (algorithms, max_vectors, max_errors) in groups.items():
        say(f"{study.name}: {', '.join(algorithms)}")
        result = sweep(
            algorithms,
            **study.settings,
            max_vectors=max_vectors,
            max_errors=max_errors,
            output=folder / "sweeps" / f"{study.name}-{group}",
            **execution,
        )
        rows += result.rows
    save_figure(ber_figure(rows, result.axis, result.settings), folder / study.name)
    return rows


def _note_absent_retries(path: Path) -> None:
    """Lets a stored sweep without the option `retry` resume: its NL1P made no retries."""
    if path.exists():
        stored = load_sweep(path)
        solvers = [stored.settings["algorithms"].get(name, {}) for name in ("nl1p", "anl1p")]
        if any("retry" not in solver for solver in solvers):
            for solver in solvers:
                solver["retry"] = False
            stored.save(path, plots=False)


def save_report(folder: Path, report: dict[str, Any]) -> None:
    with replacing(folder / "report.json") as file:
        file.write(json.dumps(report, indent=1).encode())
