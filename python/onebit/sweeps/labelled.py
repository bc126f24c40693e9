# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's precoders, as users write them: with options and labels."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .. import _native
from .._support import checks
from ..phy.batch import SignalFormat
from ..phy.transmitter.dac import Dac, has_amplitude
from ..precoders.base import Precoder, output_dac
from ..precoders.registry import make_solver, split_options
from ..precoders.shared_options import DEFAULTS, SHARED_OPTIONS
from .axes import DAC_OPTIONS, SWEEP_ARGUMENTS, Axes, is_several, rebuilt, settings_of, values_of


def parse_option(text: str) -> tuple[str, Any]:
    """Reads "effort=high" or "tolerance=1e-2" as a name and a value; a bare "polish" is True."""
    name, equals, value = (part.strip() for part in text.partition("="))
    # So that true, false and none are Python's.
    literal = value if {"'", '"'} & set(value) else value.title()
    try:
        return name, not equals or ast.literal_eval(literal)
    except (ValueError, SyntaxError):
        return name, value


def label_of(name: str, options: Mapping[str, Any]) -> str:
    """Leaves out an option that is varied, since each row has its value."""
    parts = [
        key if value is True else f"{key}={value}"
        for key, value in options.items()
        if not is_several(value)
    ]
    return ":".join([name, *parts])


@dataclass(frozen=True)
class LabelledPrecoder:
    """A precoder with its options, and its label in the results."""

    label: str
    precoder: Precoder
    shared: dict[str, Any]  # the options that every precoder takes, as the settings store them
    written: dict[str, Any]  # all options that it came with, lists of values too

    @classmethod
    def of(cls, entry: Any, label: str | None = None) -> "LabelledPrecoder":
        """Reads "amp", "amp:effort=high:polish", a Precoder, or either with a dict of options."""
        algorithm, options = entry if _has_options(entry) else (entry, {})
        if isinstance(algorithm, str):
            algorithm, *written = algorithm.split(":")
            options = dict(map(parse_option, written)) | options
        if "snr_db" in options:
            raise ValueError("an algorithm cannot have its own SNR in a sweep; drop that option")
        fixed = {name: value for name, value in options.items() if not is_several(value)}
        precoder, shared = split_options(algorithm, fixed)
        label = label or label_of(str(precoder.name), options)
        return cls(label, precoder, {"polish": False} | shared, options)

    def options(self) -> set[str]:
        """Returns the names of those that it has, unless the sweep means another thing by one."""
        return {*SHARED_OPTIONS, *settings_of(self.precoder)} - SWEEP_ARGUMENTS

    def lists(self) -> Axes:
        """Returns the options that it came with several values of."""
        several = {name: value for name, value in self.written.items() if is_several(value)}
        for name in several.keys() - self.options():
            checks.refuse(f"an option of {self.label}", name, f"one of {sorted(self.options())}")
        return {name: values_of(name, value) for name, value in several.items()}

    def follows(self, name: str) -> bool:
        """Whether a sweep's setting of that name is for this precoder."""
        if name in DAC_OPTIONS:
            return self.precoder.quantized and self.written.keys().isdisjoint(DAC_OPTIONS)
        return name in self.options() and name not in self.written

    def with_options(self, options: Mapping[str, Any]) -> "LabelledPrecoder":
        shared = {name: options[name] for name in SHARED_OPTIONS if name in options}
        own = {name: value for name, value in options.items() if name not in shared}
        return replace(self, precoder=rebuilt(self.precoder, own), shared=self.shared | shared)

    def value_of(self, option: str) -> Any:
        """Returns an option's value for a row; None if the precoder has no such thing."""
        dac = self.dac()
        if option == "bits":
            return dac.bits or None
        if option == "phases":
            return None if has_amplitude(dac) else dac.num_levels
        if option in settings_of(self.precoder):
            return getattr(self.precoder, option)
        return self.shared.get(option)

    def dac(self) -> Dac:
        return output_dac(self.precoder, DEFAULTS.updated(self.shared).dac)

    def solver(
        self, signal: SignalFormat, num_users: int, num_antennas: int, snr_db: float
    ) -> _native.Solver:
        level = {"signal_power": 1} if signal.modulation.is_waveform else {}
        shared = DEFAULTS.updated(level | self.shared | {"snr_db": snr_db})
        return make_solver(self.precoder, signal, num_antennas, 1, shared, num_users=num_users)


def labelled_precoders(algorithms: Any) -> list[LabelledPrecoder]:
    is_listed = isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
    if isinstance(algorithms, Mapping):
        precoders = [LabelledPrecoder.of(entry, str(label)) for label, entry in algorithms.items()]
    elif is_listed and not _has_options(algorithms):
        precoders = [LabelledPrecoder.of(entry) for entry in algorithms]
    else:
        precoders = [LabelledPrecoder.of(algorithms)]
    labels = [labelled.label for labelled in precoders]
    if not labels or len(set(labels)) < len(labels):
        checks.refuse("algorithms", labels, "one or more with distinct labels; a dict names them")
    return precoders


def _has_options(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], dict)
