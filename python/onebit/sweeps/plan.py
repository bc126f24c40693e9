# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a sweep's settings, and lists the jobs that they imply."""

import ast
import itertools
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from ..channels.models import ChannelModel
from ..channels.stream import ChannelStream, get_model, taps_for
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation
from ..phy.receiver.scale_source import Receiver, scale_source
from ..phy.transmitter.dac import Dac, dac_with
from ..precoders.base import Precoder
from ..precoders.registry import default_algorithm, make_solver, split_options
from ..precoders.shared_options import DEFAULTS
from .fingerprint import OUR_CODE, describe

AXES = ("snr_db", "num_users", "num_antennas", "csi_error")
MAX_POINTS = 1000
# A block is simulated in one piece.
_MAX_BLOCK_VALUES = {"num_antennas": 2**26, "num_users": 2**23}


def parse_option(text: str) -> tuple[str, Any]:
    """Reads "effort=high" or "tolerance=1e-2" as a name and a value; a bare "polish" is True."""
    name, equals, value = (part.strip() for part in text.partition("="))
    try:
        return name, not equals or ast.literal_eval(value.title())
    except (ValueError, SyntaxError):
        return name, value


def label_of(name: str, options: Mapping[str, Any]) -> str:
    parts = [key if value is True else f"{key}={value}" for key, value in options.items()]
    return ":".join([name, *parts])


@dataclass(frozen=True)
class LabelledPrecoder:
    """A precoder with its options, and its label in the results."""

    label: str
    precoder: Precoder
    shared: dict[str, Any]  # polish and phases, as the settings store them

    @classmethod
    def of(cls, entry: Any, dac: Dac, label: str | None = None) -> "LabelledPrecoder":
        """Reads "amp", "amp:effort=high:polish", a Precoder, or either with a dict of options."""
        algorithm, options = entry if _has_options(entry) else (entry, {})
        if isinstance(algorithm, str):
            algorithm, *written = algorithm.split(":")
            options = dict(map(parse_option, written)) | options
        if "snr_db" in options:
            raise ValueError("an algorithm cannot have its own SNR in a sweep; drop that option")
        precoder, shared = split_options(algorithm, options)
        defaults: dict[str, Any] = {"polish": False}
        if not dac.is_one_bit:
            defaults["phases"] = dac.num_levels
        return cls(label or label_of(str(precoder.name), options), precoder, defaults | shared)

    def solver(
        self, signal: SignalFormat, num_users: int, num_antennas: int, snr_db: float
    ) -> _native.Solver:
        shared = DEFAULTS.updated(self.shared | {"snr_db": snr_db})
        return make_solver(self.precoder, signal, num_antennas, 1, shared, num_users=num_users)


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
    receiver: Receiver
    max_errors: int
    max_vectors: int
    seed: int
    our_code: str  # as a cluster's workers must have it too

    @classmethod
    def of(cls, algorithms: Any, **given: Any) -> "Plan":
        model = get_model(given["model"])
        subcarriers = given.get("subcarriers", 0)
        taps = taps_for(model, given.get("num_taps", 1), subcarriers)
        modulation = get_modulation(given["modulation"])
        signal = SignalFormat.of(modulation, subcarriers, taps, given.get("used"))
        if algorithms is None:
            algorithms = default_algorithm(signal)
        scale_sources = [given.get(name, 0) for name in ("pilots", "blind", "told_scale")]
        plan = cls(
            _labelled_precoders(algorithms, dac_with(given.get("phases", 4))),
            _values("snr_db", given["snr_db"], lambda snr: checks.number("snr_db", snr, -600, 600)),
            _values("num_users", given["num_users"], checks.users),
            _values("num_antennas", given["num_antennas"], checks.antennas),
            _values("csi_error", given["csi_error"], checks.csi_error),
            signal,
            model,
            Receiver.of(signal, given["coherence"], *scale_sources),
            checks.integer("max_errors", given["max_errors"], 0),
            checks.integer("max_vectors", given["max_vectors"], 1),
            checks.integer("seed", given["seed"], 0),
            OUR_CODE,
        )
        varied = [axis for axis in AXES if len(getattr(plan, axis)) > 1]
        if len(varied) > 1:
            raise ValueError(f"{' and '.join(varied)} each have several values; vary only one")
        # What would fail in a worker fails here, before any work.
        plan._require_room_for_a_block()
        for labelled in plan.precoders:
            labelled.solver(
                plan.signal, max(plan.num_users), max(plan.num_antennas), plan.snr_db[0]
            )
        for users, antennas in itertools.product(plan.num_users, plan.num_antennas):
            ChannelStream(plan.model, users, antennas, plan.seed, num_taps=plan.signal.num_taps)
        return plan

    @property
    def block_length(self) -> int:
        """The number of symbol vectors for each channel."""
        return self.receiver.coherence * self.signal.symbol_length

    @property
    def carried(self) -> int:
        """The number of vectors that carry symbols, for each channel."""
        return self.receiver.coherence * self.signal.carried

    @property
    def counted(self) -> int:
        """The number of `carried` vectors that are no pilots."""
        return self.carried - self.carried // self.receiver.scale_length * self.receiver.pilots

    @property
    def max_blocks(self) -> int:
        return -(-self.max_vectors // self.block_length)

    @cached_property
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
        plain: dict[str, Any] = {axis: getattr(self, axis) for axis in AXES}
        plain["model"] = describe(self.model)
        plain["coherence"] = self.receiver.coherence
        plain |= {"max_errors": self.max_errors, "max_vectors": self.max_vectors, "seed": self.seed}
        plain["algorithms"] = {
            labelled.label: describe(labelled.precoder) | describe(labelled.shared)
            for labelled in self.precoders
        }
        modulation = self.signal.modulation
        plain["modulation"] = modulation.name
        if modulation is not get_modulation(modulation.name):
            plain["points"] = describe(modulation.points)
        if self.signal.subcarriers:
            plain |= {"subcarriers": self.signal.subcarriers, "num_taps": self.signal.num_taps}
        optional = {
            "used": self.signal.used,
            "pilots": self.receiver.pilots,
            "blind": self.receiver.blind,
            "told_scale": self.receiver.told_scale,
        }
        plain |= {name: value for name, value in optional.items() if value}
        return json.loads(json.dumps(plain))

    def _require_room_for_a_block(self) -> None:
        for axis, most_values in _MAX_BLOCK_VALUES.items():
            width = max(getattr(self, axis))
            longest = most_values // (width * self.signal.symbol_length)
            if self.receiver.coherence > longest:
                allowed = f"at most {longest:,} in a sweep with {axis} = {width}"
                if self.signal.subcarriers:
                    allowed += f" and {self.signal.subcarriers} subcarriers"
                checks.refuse("coherence", self.receiver.coherence, allowed)


def scale_source_in(settings: dict[str, Any]) -> str:
    return scale_source(settings.get("pilots", 0), "blind" in settings, "told_scale" in settings)


def _labelled_precoders(algorithms: Any, dac: Dac) -> tuple[LabelledPrecoder, ...]:
    is_several = isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
    if isinstance(algorithms, Mapping):
        precoders = [
            LabelledPrecoder.of(entry, dac, str(label)) for label, entry in algorithms.items()
        ]
    elif is_several and not _has_options(algorithms):
        precoders = [LabelledPrecoder.of(entry, dac) for entry in algorithms]
    else:
        precoders = [LabelledPrecoder.of(algorithms, dac)]
    labels = [labelled.label for labelled in precoders]
    if not labels or len(set(labels)) < len(labels):
        checks.refuse("algorithms", labels, "one or more with distinct labels; a dict names them")
    return tuple(precoders)


def _values(name: str, given: Any, check: Any) -> tuple[Any, ...]:
    is_several = isinstance(given, range) or np.ndim(given)
    listed = list(itertools.islice(given, MAX_POINTS + 1)) if is_several else [given]
    if len(listed) > MAX_POINTS:
        checks.refuse(name, given, f"at most {MAX_POINTS} values")
    values = tuple(map(check, listed))
    if not values or len(set(values)) < len(values):
        checks.refuse(name, given, "a value, or a list of distinct values")
    return values
