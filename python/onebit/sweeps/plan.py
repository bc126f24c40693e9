# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep is to measure: its settings, checked, and the jobs that they imply."""

import ast
import dataclasses
import itertools
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from ..channels.models import ChannelModel
from ..channels.stream import ChannelStream, get_model, taps_for
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation
from ..phy.qam_scale import checked_pilots
from ..precoders.base import Precoder
from ..precoders.registry import make_solver, split_options
from .fingerprint import fingerprint

AXES = ("snr_db", "num_users", "num_antennas", "csi_error")


def parse_option(text: str) -> tuple[str, Any]:
    """Reads "effort=high" or "tolerance=1e-2" as a name and a value; a bare "polish" is True."""
    name, equals, value = (part.strip() for part in text.partition("="))
    try:
        return name, not equals or ast.literal_eval(value.title())
    except (ValueError, SyntaxError):
        return name, value


@dataclass(frozen=True)
class LabelledPrecoder:
    """A precoder with its options, and its label in the results."""

    label: str
    precoder: Precoder
    shared: dict[str, Any]  # polish and phases

    @classmethod
    def of(cls, entry: Any, phases: int, label: str | None = None) -> "LabelledPrecoder":
        """Reads "amp", "amp:effort=high:polish", a Precoder, or either with a dict of options."""
        algorithm, options = entry if _has_options(entry) else (entry, {})
        if isinstance(algorithm, str):
            algorithm, *written = algorithm.split(":")
            options = dict(map(parse_option, written)) | options
        suffix = "".join(
            f":{name}" if value is True else f":{name}={value}" for name, value in options.items()
        )
        if "snr_db" in options:
            raise ValueError("an algorithm cannot have its own SNR in a sweep; drop that option")
        precoder, shared = split_options(algorithm, options)
        defaults = {"polish": False} | ({"phases": phases} if phases != 4 else {})
        return cls(label or precoder.name + suffix, precoder, defaults | shared)

    def solver(self, signal: SignalFormat, num_antennas: int, snr_db: float) -> _native.Solver:
        return make_solver(self.precoder, signal, num_antennas, 1, snr_db, **self.shared)


def _has_options(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], dict)


@dataclass(frozen=True)
class Job:
    """One precoder on one link, with every SNR that can share its solutions."""

    labelled: LabelledPrecoder
    num_users: int
    num_antennas: int
    csi_error: float
    snrs_db: tuple[float, ...]


@dataclass(frozen=True)
class Plan:
    precoders: tuple[LabelledPrecoder, ...]
    snr_db: tuple[float, ...]
    num_users: tuple[int, ...]
    num_antennas: tuple[int, ...]
    csi_error: tuple[float, ...]
    signal: SignalFormat
    model: ChannelModel
    coherence: int
    max_errors: int
    max_vectors: int
    seed: int
    pilots: int = 0
    blind: bool = False

    @classmethod
    def of(cls, algorithms: Any, **given: Any) -> "Plan":
        model, subcarriers = get_model(given["model"]), given.get("subcarriers", 0)
        taps = taps_for(model, given.get("num_taps", 1), subcarriers)
        plan = cls(
            _labelled_precoders(algorithms, checks.phases(given.get("phases", 4))),
            _values("snr_db", given["snr_db"], lambda snr: checks.number("snr_db", snr, -600, 600)),
            _values("num_users", given["num_users"], checks.users),
            _values("num_antennas", given["num_antennas"], checks.antennas),
            _values("csi_error", given["csi_error"], checks.csi_error),
            SignalFormat.of(
                get_modulation(given["modulation"]), subcarriers, taps, given.get("used")
            ),
            model,
            checks.integer("coherence", given["coherence"], 1),
            checks.integer("max_errors", given["max_errors"], 0),
            checks.integer("max_vectors", given["max_vectors"], 1),
            checks.integer("seed", given["seed"], 0),
        )
        blind = checks.flag("blind", given.get("blind", False))
        pilots = checked_pilots(
            plan.signal.modulation, plan.scale_length, given.get("pilots", 0), blind
        )
        plan = dataclasses.replace(plan, pilots=pilots, blind=blind)
        varied = [axis for axis in AXES if len(getattr(plan, axis)) > 1]
        if len(varied) > 1:
            raise ValueError(f"{' and '.join(varied)} each have several values; vary only one")
        # What would fail in a worker fails here, before any work.
        for labelled in plan.precoders:
            labelled.solver(plan.signal, max(plan.num_antennas), plan.snr_db[0])
        for users, antennas in itertools.product(plan.num_users, plan.num_antennas):
            ChannelStream(plan.model, users, antennas, plan.seed, num_taps=plan.signal.num_taps)
        return plan

    @property
    def block_length(self) -> int:
        """The number of symbol vectors for each channel."""
        return self.coherence * self.signal.symbol_length

    @property
    def scale_length(self) -> int:
        """The number of symbols that share a QAM scale, pilots included."""
        return self.signal.carried if self.signal.subcarriers else self.coherence

    @property
    def carried(self) -> int:
        """The number of vectors that carry symbols, for each channel."""
        return self.coherence * self.signal.carried

    @property
    def counted(self) -> int:
        """The number of `carried` vectors that are no pilots."""
        return self.carried - self.carried // self.scale_length * self.pilots

    @property
    def max_blocks(self) -> int:
        return -(-self.max_vectors // self.block_length)

    def jobs(self) -> list[Job]:
        each_alone: list[tuple[float, ...]] = [(snr,) for snr in self.snr_db]
        return [
            Job(labelled, *link, snrs)
            for labelled in self.precoders
            for link in itertools.product(self.num_users, self.num_antennas, self.csi_error)
            for snrs in (each_alone if labelled.precoder.uses_snr else [self.snr_db])
        ]

    def settings(self) -> dict[str, Any]:
        """Returns everything that the numbers depend on, as plain JSON values."""
        plain = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        plain["algorithms"] = {
            labelled.label: fingerprint(labelled.precoder) | fingerprint(labelled.shared)
            for labelled in plain.pop("precoders")
        }
        plain["model"] = fingerprint(self.model)
        modulation = plain.pop("signal").modulation
        plain["modulation"] = modulation.name
        if modulation is not get_modulation(modulation.name):
            plain["points"] = fingerprint(modulation.points)
        if self.signal.subcarriers:
            plain |= {"subcarriers": self.signal.subcarriers, "num_taps": self.signal.num_taps}
        # Only where they are in use, so that files from before them still resume.
        del plain["pilots"], plain["blind"]
        optional = {"used": self.signal.used, "pilots": self.pilots, "blind": self.blind}
        plain |= {name: value for name, value in optional.items() if value}
        return json.loads(json.dumps(plain))


def _labelled_precoders(algorithms: Any, phases: int) -> tuple[LabelledPrecoder, ...]:
    is_several = isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
    if isinstance(algorithms, Mapping):
        precoders = [
            LabelledPrecoder.of(entry, phases, str(label)) for label, entry in algorithms.items()
        ]
    elif is_several and not _has_options(algorithms):
        precoders = [LabelledPrecoder.of(entry, phases) for entry in algorithms]
    else:
        precoders = [LabelledPrecoder.of(algorithms, phases)]
    labels = [labelled.label for labelled in precoders]
    if not labels or len(set(labels)) < len(labels):
        checks.refuse("algorithms", labels, "one or more with distinct labels; a dict names them")
    return tuple(precoders)


def _values(name: str, given: Any, check: Any) -> tuple[Any, ...]:
    listed = list(given) if isinstance(given, range) or np.ndim(given) else [given]
    values = tuple(map(check, listed))
    if not values or len(set(values)) < len(values):
        checks.refuse(name, given, "a value, or a list of distinct values")
    return values
