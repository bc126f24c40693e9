# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a solver from an algorithm's name and options."""

import dataclasses
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .. import _native
from .._support import checks
from .._support.helper_process import call_in_helper
from ..channels.delays import WRAPPED_TAPS, looks_wrapped
from ..phy.batch import Batch, SignalFormat
from ..phy.transmitter.dac import has_amplitude
from .base import MODES, Precoder, output_dac
from .biconvex import C1po, C2po
from .exhaustive import Exhaustive
from .gemm import Gemm
from .ide2 import Ide2
from .linear import Linear, Mrt, UnquantizedWf, UnquantizedZf, Wf, Zf
from .magiq import Magiq
from .native import Amp, Anl1p, Fit, NativePrecoder, Nl1p
from .relaxation import Gmsm, Msm, Opsu, Pbb
from .segments import SegmentSolver
from .shared_options import DEFAULTS, SHARED_OPTIONS, SharedOptions
from .squid import Squid
from .wideband import WidebandSolver

_KINDS = (
    Nl1p,
    Anl1p,
    Amp,
    Mrt,
    Zf,
    Wf,
    UnquantizedZf,
    Squid,
    C1po,
    C2po,
    Magiq,
    Ide2,
    Msm,
    Opsu,
    Gmsm,
    Pbb,
    Gemm,
    Exhaustive,
    Fit,
    UnquantizedWf,
)
_BUILT_IN: dict[str, Any] = {str(kind.name): kind for kind in _KINDS}
# fit and the linear precoders keep a matrix for each subcarrier, of so many entries in all.
_MAX_RESPONSES = 2**25


def algorithms() -> list[str]:
    """The names that `algorithm` can take."""
    return list(_BUILT_IN)


def default_algorithm(signal: SignalFormat, bits: Any = 1) -> str:
    """The precoder for a caller who names none."""
    if signal.modulation.is_waveform or np.ravel(bits).tolist() != [1]:
        return "fit"
    # On crowded links nl1p has error floors with QAM.
    return "amp" if signal.modulation.is_qam else "nl1p"


def split_options(
    algorithm: str | Precoder, options: Mapping[str, Any]
) -> tuple[Precoder, dict[str, Any]]:
    """Returns the precoder with its own options, and the shared options apart."""
    if isinstance(algorithm, Precoder):
        name = algorithm.name
        allowed = []
    else:
        name = checks.choice("algorithm", algorithm, _BUILT_IN, "an onebit.Precoder object")
        allowed = [field.name for field in dataclasses.fields(_BUILT_IN[name])]
    own = {option: value for option, value in options.items() if option not in SHARED_OPTIONS}
    for option in own.keys() - allowed:
        checks.refuse(
            f"an option of {name}", option, f"one of {', '.join([*SHARED_OPTIONS, *allowed])}"
        )
    precoder = algorithm if isinstance(algorithm, Precoder) else _BUILT_IN[name](**own)
    return precoder, {option: options[option] for option in SHARED_OPTIONS if option in options}


def make_solver(
    precoder: Precoder,
    signal: SignalFormat,
    num_antennas: int,
    num_threads: int,
    shared: SharedOptions = DEFAULTS,
    spare_gil: bool = False,
    num_users: int = 1,
) -> _native.Solver:
    """Returns the C++ object that `precode`, the blocks and sweeps all run.

    With `spare_gil`, the slow built-in precoders in Python solve in a helper process.
    """
    num_threads = checks.threads(num_threads)
    if checks.antennas(num_antennas) > precoder.max_antennas:
        allowed = f"at most {precoder.max_antennas} for {precoder.name}"
        checks.refuse("num_antennas", num_antennas, allowed)
    responses = signal.subcarriers * num_users * num_antennas
    if isinstance(precoder, Fit | Linear) and responses > _MAX_RESPONSES:
        allowed = f"at most {_MAX_RESPONSES:,} for {precoder.name}"
        checks.refuse("subcarriers x num_users x num_antennas", responses, allowed)
    if shared.snr_db is None and precoder.uses_snr:
        checks.refuse("snr_db", None, f"a number, because {precoder.name} needs the noise level")
    if shared.signal_power is not None and not signal.modulation.is_waveform:
        allowed = "left out unless the signal is a waveform"
        checks.refuse("signal_power", shared.signal_power, allowed)
    in_use = {
        "waveform": signal.modulation.is_waveform,
        "qam": signal.modulation.is_qam,
        "phases": shared.dac.bits == 0,
        "bits": shared.dac.is_multi_bit,
        "ofdm": signal.has_taps,
    }
    _require_modes(precoder, [mode for mode in MODES if in_use[mode]], shared.polish)

    if isinstance(precoder, NativePrecoder):
        solver = precoder.make_solver(num_threads, shared)
    else:
        solver = _python_solver(precoder, signal, shared, spare_gil)
    if shared.polish:
        solver = _native.make_polished(solver, num_threads)
    repeatable = precoder.repeatable or type(precoder) in _KINDS
    return _native.make_memoized(solver) if repeatable else solver


def _python_solver(
    precoder: Precoder, signal: SignalFormat, shared: SharedOptions, spare_gil: bool
) -> _native.Solver:
    snr_db = shared.snr_db if precoder.uses_snr else None
    is_wideband = signal.modulation.is_waveform and signal.has_taps
    solve: Any = (WidebandSolver if is_wideband else SegmentSolver)(
        precoder, signal, shared.dac, snr_db
    )
    if spare_gil and type(precoder) in _KINDS and not isinstance(precoder, Linear):
        solve = partial(call_in_helper, solve)
    solver = _native.make_python_solver(solve, output_dac(precoder, shared.dac))
    if signal.modulation.is_waveform and has_amplitude(solver.dac()):
        return _native.make_levelled(solver, shared.signal_power)
    return solver


def _require_modes(precoder: Precoder, modes: list[str], polish: bool) -> None:
    is_own = not isinstance(precoder, _KINDS)
    for mode in modes:
        if is_own and mode not in (*precoder.modes, "waveform", "bits"):
            also = ", which taps need too" if mode == "ofdm" and "waveform" in modes else ""
            raise ValueError(
                f"{precoder.name} does not support {MODES[mode]}{also}; if its solve does, add "
                f"'{mode}' to its modes"
            )
        if not is_own and mode not in precoder.modes:
            able = [name for name, kind in _BUILT_IN.items() if set(modes) <= set(kind.modes)]
            link = " with ".join(MODES[each] for each in modes)
            raise ValueError(
                f"{precoder.name} does not support {MODES[mode]}; for {link} choose "
                f"{', '.join(able)}"
            )
        if polish and mode != "qam":
            checks.refuse("polish", polish, f"off with {MODES[mode]}")


def precode(
    H: Any,
    s: Any,
    modulation: Any,
    algorithm: str | Precoder | None = None,
    num_threads: int = 0,
    *,
    snr_db: float | None = None,
    polish: bool = False,
    phases: int = 4,
    bits: int = 1,
    subcarriers: int = 0,
    signal_power: float | None = None,
    num_taps: int | None = None,
    bandwidth: float = 1.0,
    clean_bandwidth: float | None = None,
    **options: Any,
) -> np.ndarray:
    """Chooses +-1+-j for every antenna and symbol vector.

    Args:
        H: channels, (K, Nt) or (B, K, Nt), at any scale.
        s: symbols: H's leading axis if it has one, optionally T vectors, then K. A user whose
            symbol or channel row is zero is idle. QAM vectors that share a channel are one block.
            A waveform may have any level, and its zeros are nulls.
        modulation: a name such as "8psk", a GNU Radio constellation, or "waveform" for any signal.
        algorithm: one of `algorithms()`, or a `Precoder`. By default PSK gets "nl1p", QAM "amp"
            and a waveform or more bits "fit".
        num_threads: for the C++ precoders; 0 uses all cores.
        snr_db: 1 / noise variance, for the precoders that need it.
        polish: follow the algorithm with a search over single sign flips.
        phases: of the DACs. 4 is one bit; more give sqrt(2) exp(j (2 l + 1) pi / phases).
        bits: of the DACs, 1 to 8 for each of I and Q. Their levels are evenly spaced, and the mean
            of abs(x)^2 stays 2.
        subcarriers: N for OFDM. H then has an axis of L taps before K, every N vectors of s are
            one OFDM symbol in FFT order, and the result is time samples without a cyclic prefix.
            A "waveform" is then any resource grid, whose guards are zero for all users.
        signal_power: a waveform's, for each user while it is on. By default it is measured in each
            channel's vectors together.
        num_taps: L for a waveform through echoes. H then has an axis of L taps before K, and the
            sum over l of H[l] x[n - l] carries s[n], except for the first 2 L.
        bandwidth: the share of the sample rate, about zero, that a waveform occupies. Only
            distortion within it counts.
        clean_bandwidth: a wider share, within which `fit` keeps each antenna's own error low.
        **options: the algorithm's own parameters.

    Returns:
        complex64, shaped like `s` with Nt in place of K. Users receive H x / sqrt(2 Nt).
    """
    band = {"bandwidth": bandwidth, "clean_bandwidth": clean_bandwidth}
    batch = Batch.of(H, s, modulation, subcarriers, num_taps, **band)
    if algorithm is None:
        algorithm = default_algorithm(batch.signal, bits)
    precoder, _ = split_options(algorithm, options)
    shared = DEFAULTS.updated(
        {
            "snr_db": snr_db,
            "polish": polish,
            "phases": phases,
            "bits": bits,
            "signal_power": signal_power,
        }
    )
    num_antennas = batch.channels.shape[2]
    num_users = batch.symbols.shape[2]
    solver = make_solver(
        precoder, batch.signal, num_antennas, num_threads, shared, num_users=num_users
    )
    antennas = solver.solve(batch.link, batch.channels, batch.symbols)
    if warning := solver.warning(True):
        warnings.warn(warning, stacklevel=2)
    if batch.signal.has_taps and not subcarriers and looks_wrapped(batch.H):
        warnings.warn(WRAPPED_TAPS, stacklevel=2)
    return batch.reshape_like_input(antennas)
