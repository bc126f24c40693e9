# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a simulated link, with the defaults of the commands."""

from dataclasses import dataclass, field
from typing import Any

USUAL_VECTORS = 10_000


@dataclass(frozen=True)
class LinkSettings:
    num_users: int = 32
    num_antennas: int = 128
    modulation: str = "8psk"
    snr_db: float = 15.0
    algorithm: Any = None
    vectors: int | None = None
    coherence: int | None = None
    csi_error: float = 0.0
    seed: int = 0
    model: Any = "rayleigh"
    num_threads: int = 0
    max_errors: int = 0
    phases: int = 4
    bits: int = 1
    amplifier: Any = None
    subcarriers: int = 0
    num_taps: int = 1
    used: Any = None
    bandwidth: float = 1.0
    clean_bandwidth: float | None = None
    pilots: int = 0
    blind: bool = False
    told_scale: bool = False
    options: dict[str, Any] = field(default_factory=dict)
