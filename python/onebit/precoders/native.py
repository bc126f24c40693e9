# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoders that run in C++."""

from dataclasses import dataclass, fields

import numpy as np

from .. import _native
from .._support import checks
from .base import Precoder
from .shared_options import SharedOptions

_EFFORTS = ("low", "normal", "high", "highest")


class NativePrecoder(Precoder):
    """A precoder that makes a C++ solver, in place of defining `solve`."""

    language = "C++"

    def make_solver(self, num_threads: int, shared: SharedOptions) -> _native.Solver:
        raise NotImplementedError


@dataclass(frozen=True)
class Nl1p(NativePrecoder):
    """The negative l1 penalty approach. None stands for the paper's value.

    A vector that ends wrong or poor is solved again; with PSK, `retry=False` is the paper's alone.
    """

    name = "nl1p"
    modes = ("qam", "phases", "ofdm")
    accelerated = False

    initial_penalty: float | None = None
    penalty_growth: float | None = None
    max_stages: int | None = None
    max_iterations: int | None = None
    tolerance: float | None = None
    dual_step: float | None = None
    regularization: float | None = None
    regularization_decay: float | None = None
    proximal_weight: float | None = None
    proximal_growth: float | None = None
    retry: bool = True

    def make_solver(self, num_threads: int, shared: SharedOptions) -> _native.Solver:
        options = _native.Nl1pOptions()
        options.accelerated = self.accelerated
        options.dac = shared.dac
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if value is None:
                continue
            # Only the type: the solver knows the ranges.
            if isinstance(getattr(options, name), bool):
                setattr(options, name, checks.flag(name, value))
            elif isinstance(getattr(options, name), int):
                setattr(options, name, checks.integer(name, value, 1, 2**31 - 1))
            else:
                setattr(options, name, checks.number(name, value, -np.inf, np.inf))
        return _native.make_nl1p(options, num_threads)


class Anl1p(Nl1p):
    """NL1P in which an entry that reaches +-1 stays there."""

    name = "anl1p"
    accelerated = True


@dataclass(frozen=True)
class Amp(NativePrecoder):
    """Reinforced approximate message passing, then a search among its least sure signs."""

    name = "amp"
    modes = ("qam", "phases", "ofdm")

    effort: str = "normal"

    @property
    def uses_snr(self) -> bool:  # type: ignore[override]
        return str(self.effort).lower() == "highest"

    def make_solver(self, num_threads: int, shared: SharedOptions) -> _native.Solver:
        effort = _effort_level(self.effort)
        return _native.make_amp(effort, shared.dac, shared.snr_db, num_threads, None)


@dataclass(frozen=True)
class Fit(NativePrecoder):
    """A least-squares fit of the received values to the signals times one gain.

    That gain is `backoff_db` below unquantised zero forcing's; None suits it to the modulation.
    With more than one bit it is at most, and by default, what gives the antennas their power.
    """

    name = "fit"
    modes = ("waveform", "qam", "bits", "ofdm")

    effort: str = "normal"
    backoff_db: float | None = None

    def make_solver(self, num_threads: int, shared: SharedOptions) -> _native.Solver:
        given = self.backoff_db
        backoff_db = None if given is None else checks.number("backoff_db", given, 0, 60)
        effort = _effort_level(self.effort)
        return _native.make_fit(effort, backoff_db, shared.signal_power, shared.dac, num_threads)


def has_free_backoff(precoder: Precoder, shared: SharedOptions) -> bool:
    """Whether stronger signals only lessen a back-off that nobody chose, and add no power."""
    return isinstance(precoder, Fit) and precoder.backoff_db is None and shared.dac.is_one_bit


def _effort_level(effort: str) -> int:
    return _EFFORTS.index(checks.choice("effort", effort, _EFFORTS))
