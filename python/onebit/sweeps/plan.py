# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a sweep's settings, and lists the jobs that they imply."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._support import checks
from .._support.text import printable
from ..channels.stream import get_model
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation_or_waveform
from ..phy.transmitter.amplifier import Rapp
from ..phy.transmitter.dac import dac_with
from ..precoders.registry import default_algorithm
from .axes import (
    DAC_OPTIONS,
    SWEEP_ARGUMENTS,
    Axes,
    column_of,
    in_order,
    is_several,
    settings_of,
    values_of,
)
from .columns import MEASURES
from .fingerprint import OUR_CODE, describe
from .labelled import LabelledPrecoder, labelled_precoders
from .scenario import AMPLIFIER, Scenario

# A list is one value of these, unless it is named as the axis.
_LISTS = ("used", "delay_profile_db", "delays", "model", "modulation", "amplifier")


@dataclass(frozen=True)
class Job:
    """One precoder on one link, with every SNR that can share its solutions."""

    labelled: LabelledPrecoder
    scenario: Scenario
    snrs_db: tuple[float, ...]
    point: dict[str, Any]  # the other settings that are varied, by their columns
    max_errors: int
    max_blocks: int

    @property
    def parts(self) -> list[Any]:
        return [self.scenario.model, self.labelled.precoder, self.scenario.amplifier]


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    settings: dict[str, Any]  # everything that the numbers depend on, as plain JSON values
    parts: list[Any]  # the objects that may be the user's own
    our_code: str  # as a cluster's workers must have it too

    @classmethod
    def of(cls, algorithms: Any, axis: str | None = None, **arguments: Any) -> "Plan":
        """Takes all the arguments of `sweep` that the numbers depend on."""
        planner = _Planner(algorithms, axis, arguments)
        jobs = [job for labelled in planner.precoders for job in planner.jobs_of(labelled)]
        precoders = [labelled.precoder for labelled in planner.precoders]
        parts = [planner.given["model"], planner.given["amplifier"], *precoders]
        return cls(jobs, planner.settings(jobs[0]), parts, OUR_CODE)


class _Planner:
    def __init__(self, algorithms: Any, axis: str | None, arguments: dict[str, Any]) -> None:
        lists = {
            name: values_of(name, value)
            for name, value in arguments.items()
            if (name == axis or name not in _LISTS) and is_several(value)
        }
        snrs_db = lists.get("snr_db", [arguments["snr_db"]])
        self._snrs_db = tuple(checks.number("snr_db", snr_db, -600, 600) for snr_db in snrs_db)
        lists["snr_db"] = self._snrs_db
        self._lists = {name: values for name, values in lists.items() if len(values) > 1}
        self.given = arguments | {name: values[0] for name, values in lists.items()}
        self.given["model"] = get_model(self.given["model"])
        sets_amplifier = any(name.startswith(AMPLIFIER) for name in arguments)
        if sets_amplifier and self.given["amplifier"] is None:
            self.given["amplifier"] = Rapp()
        # Even if every precoder has its own DACs, or ideal ones.
        for name in DAC_OPTIONS:
            for value in lists.get(name, [arguments[name]]):
                dac_with(**{name: value})
        self._limits = {
            name: checks.integer(name, arguments[name], least)
            for name, least in {"max_errors": 0, "max_vectors": 1}.items()
        }
        if algorithms is None:
            signal = SignalFormat(get_modulation_or_waveform(self.given["modulation"]))
            algorithms = default_algorithm(signal, arguments["bits"])
        self.precoders = list(map(self._with_fixed_options, labelled_precoders(algorithms)))
        self._of_scenario = self._scenario_settings()
        self._require_known(set(arguments))
        self._axes = in_order(self._all_axes() or {"snr_db": self._snrs_db}, axis)
        self._scenarios: dict[tuple[Any, ...], Scenario] = {}

    def jobs_of(self, labelled: LabelledPrecoder) -> Iterator[Job]:
        # Sorted, so that a sweep resumes whichever is the axis.
        names = sorted(self._axes.keys() - {"snr_db"})
        for values in itertools.product(*(self._values_for(labelled, name) for name in names)):
            pairs = zip(names, values, strict=True)
            chosen = {name: value for name, value in pairs if value is not None}
            scenario = self._scenario(chosen)
            options = {name: chosen[name] for name in chosen.keys() & labelled.options()}
            own = labelled.with_options(options)
            # What would fail in a worker fails here, before any work.
            own.solver(scenario.signal, scenario.num_users, scenario.num_antennas, self._snrs_db[0])
            point = {column_of(name): chosen.get(name, own.value_of(name)) for name in names}
            max_errors = 0 if scenario.signal.modulation.is_waveform else self._limits["max_errors"]
            blocks = -(-self._limits["max_vectors"] // scenario.block_length)
            limits = max_errors, max(blocks, scenario.least_blocks)
            each_alone: list[tuple[float, ...]] = [(snr_db,) for snr_db in self._snrs_db]
            for snrs_db in each_alone if own.precoder.uses_snr else [self._snrs_db]:
                yield Job(own, scenario, snrs_db, point, *limits)

    def settings(self, first: Job) -> dict[str, Any]:
        plain = {"snr_db": self._snrs_db} | first.scenario.settings() | self._limits
        plain |= {name: self._axes[name] for name in self._axes if name in SWEEP_ARGUMENTS}
        plain["varied"] = {column_of(name): values for name, values in self._axes.items()}
        plain["algorithms"] = {
            each.label: describe(each.precoder) | describe(each.shared | each.lists())
            for each in self.precoders
        }
        return json.loads(json.dumps(plain))

    def _with_fixed_options(self, labelled: LabelledPrecoder) -> LabelledPrecoder:
        fixed = {
            name: value
            for name, value in self.given.items()
            if labelled.follows(name)
            and name not in self._lists
            and not (name in DAC_OPTIONS and value == DAC_OPTIONS[name])
        }
        lone = {name: values[0] for name, values in labelled.lists().items() if not values[1:]}
        return labelled.with_options(fixed | lone)

    def _scenario_settings(self) -> set[str]:
        of_amplifier = (AMPLIFIER + name for name in settings_of(self.given["amplifier"]))
        return {*SWEEP_ARGUMENTS, *settings_of(self.given["model"]), *of_amplifier}

    def _require_known(self, names: set[str]) -> None:
        known = self._of_scenario.union(*(each.options() for each in self.precoders))
        for name in sorted(names - known):
            others = ", ".join(sorted(known - {*SWEEP_ARGUMENTS, *DAC_OPTIONS}))
            raise ValueError(
                printable(
                    f"'{name}' is no argument of a sweep, nor a setting of its precoders, model or "
                    f"amplifier, which have {others}. A class of your own must keep each of its "
                    "arguments under that name, as a dataclass does"
                )
            )

    def _all_axes(self) -> Axes:
        axes = dict(self._lists)
        for labelled in self.precoders:
            for name, values in labelled.lists().items():
                if len(values) > 1:
                    axes[name] = tuple(dict.fromkeys([*axes.get(name, ()), *values]))
        for name in axes:
            if column_of(name) in MEASURES:
                raise ValueError(f"{name} is also a column of the results; rename that setting")
        return axes

    def _values_for(self, labelled: LabelledPrecoder, name: str) -> tuple[Any, ...]:
        """Returns (None,) if that setting does not concern this precoder."""
        if own := labelled.lists().get(name):
            return own
        is_concerned = name in self._of_scenario or labelled.follows(name)
        return self._lists.get(name, (None,)) if is_concerned else (None,)

    def _scenario(self, chosen: dict[str, Any]) -> Scenario:
        own = {name: value for name, value in chosen.items() if name in self._of_scenario}
        key = tuple(own.items())
        if key not in self._scenarios:
            self._scenarios[key] = Scenario.of(self.given | own)
        return self._scenarios[key]
