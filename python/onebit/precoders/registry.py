# SPDX-License-Identifier: GPL-3.0-or-later
"""From an algorithm's name and options to a solver."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _native
from .._batch import Batch
from ..modulation import Modulation
from .base import Precoder, solve_segment
from .gemm import Gemm
from .linear import Mrt, UnquantizedZf, Wf, Zf
from .mse import C1po, C2po, Ide2, Magiq, Squid
from .native import Amp, Anl1p, NativePrecoder, Nl1p
from .relaxation import Gmsm, Msm, Opsu, Pbb

# The options that every precoder takes.
SHARED = ("snr_db", "polish")
_BUILT_IN: dict[str, Any] = {
    kind.name: kind
    for kind in (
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
    )
}


def algorithms() -> list[str]:
    """The names that `algorithm` can take."""
    return list(_BUILT_IN)


def get_precoder(algorithm: str | Precoder, **options: Any) -> Precoder:
    if isinstance(algorithm, Precoder):
        name, allowed = algorithm.name, []
    else:
        name = _checks.choice("algorithm", algorithm, _BUILT_IN, "an onebit.Precoder object")
        allowed = [field.name for field in dataclasses.fields(_BUILT_IN[name])]
    for option in options:
        if option not in allowed:
            _checks.refuse(
                f"an option of {name}", option, f"one of {', '.join([*SHARED, *allowed])}"
            )
    return algorithm if isinstance(algorithm, Precoder) else _BUILT_IN[name](**options)


def make_solver(
    precoder: Precoder,
    modulation: Modulation,
    num_threads: int,
    snr_db: float | None = None,
    polish: bool = False,
) -> Any:
    """The C++ object that `precode` and the block both run."""
    num_threads = _checks.threads(num_threads)
    if snr_db is not None:
        snr_db = _checks.snr_db(snr_db)
    elif precoder.uses_snr:
        _checks.refuse("snr_db", None, f"a number, because {precoder.name} needs the noise level")
    if isinstance(precoder, NativePrecoder):
        solver = precoder.make_solver(num_threads)
    else:
        known_snr = snr_db if precoder.uses_snr else None
        solver = _native.make_python_solver(
            partial(solve_segment, precoder, modulation, known_snr), 4 if precoder.quantized else 0
        )
    return _native.make_polished(solver, num_threads) if _checks.flag("polish", polish) else solver


def precode(
    H: Any,
    s: Any,
    modulation: Any,
    algorithm: str | Precoder = "nl1p",
    num_threads: int = 0,
    *,
    snr_db: float | None = None,
    polish: bool = False,
    **options: Any,
) -> np.ndarray:
    """Chooses +-1+-j for every antenna and symbol vector.

    Args:
        H: channels, (K, Nt) or (B, K, Nt), at any scale.
        s: symbols: H's leading axis if it has one, optionally T vectors, then K. A user whose
            symbol or channel row is zero is idle.
        modulation: a name such as "8psk", or a GNU Radio PSK constellation.
        algorithm: one of `algorithms()`, or a `Precoder`.
        num_threads: for the C++ precoders; 0 uses all cores.
        snr_db: 1 / noise variance, for the precoders that need it.
        polish: follow the algorithm with a search over single sign flips.
        **options: the algorithm's own parameters.

    Returns:
        complex64, shaped like `s` with Nt in place of K. Users receive H x / sqrt(2 Nt).
    """
    batch = Batch.of(H, s, modulation)
    precoder = get_precoder(algorithm, **options)
    solver = make_solver(precoder, batch.modulation, num_threads, snr_db, polish)
    return batch.reshape_like_input(solver.solve(batch.format, batch.channels, batch.symbols))
