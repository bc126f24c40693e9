# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ solvers, which need no GNU Radio. Their bindings take arguments by position."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_Samples = NDArray[np.complex64]

VERSION: str
SOLVERS_HASH: str
MAX_CHANNEL_SIZE: int
MAX_USERS: int
MAX_ANTENNAS: int
MAX_SUBCARRIERS: int
MIN_BANDWIDTH: float
FIT_BACKOFF_DB: float

class Dac:
    """The values that one antenna's DAC can send; dac_format.h has the contract."""

    power: float
    is_ideal: bool
    is_one_bit: bool
    is_multi_bit: bool
    bits: int
    num_levels: int
    levels: list[complex]
    def __init__(self, phases: int = 4, bits: int = 1) -> None: ...
    def full_power_factor(self, values: np.ndarray, /) -> float: ...
    def round(self, values: np.ndarray, /) -> _Samples: ...

class WindowLayout:
    length: int
    def step(self) -> int: ...
    def context(self) -> int: ...

class LinkFormat:
    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        order: int,
        qam: bool = False,
        subcarriers: int = 0,
        num_taps: int = 1,
        waveform: bool = False,
        bandwidth: float = 1,
        clean_bandwidth: float = 0,
        used: Sequence[int] = (),
    ) -> None: ...
    def is_windowed(self) -> bool: ...
    def windows(self) -> WindowLayout: ...
    def band_transition(self) -> float: ...

class Nl1pOptions:
    accelerated: bool
    dac: Dac
    initial_penalty: float | None
    penalty_growth: float
    max_stages: int
    max_iterations: int
    tolerance: float
    dual_step: float
    regularization: float
    regularization_decay: float
    proximal_weight: float
    proximal_growth: float
    retry: bool
    relaxed_output: bool

class AmpRecipe:
    damping: float
    target: float
    first_reinforcement: float
    last_reinforcement: float
    variance_scale: float
    annealing_gain: float

class AmpRecipes:
    low: AmpRecipe
    normal: AmpRecipe
    retry: AmpRecipe
    restart: AmpRecipe
    max_retries: int

class Solver:
    def solve(self, link: LinkFormat, channels: np.ndarray, symbols: np.ndarray, /) -> _Samples: ...
    def dac(self) -> Dac: ...
    def warning(self, at_end: bool, /) -> str: ...

def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def set_instruction_set(name: str) -> None: ...
def available_cores(root: str = "") -> int: ...
def make_nl1p(options: Nl1pOptions, num_threads: int, /) -> Solver: ...
def make_amp(
    effort: int, dac: Dac, snr_db: float | None, num_threads: int, recipes: AmpRecipes | None, /
) -> Solver: ...
def probe_vectors(link: LinkFormat, /) -> _Samples: ...
def make_fit(
    effort: int, backoff_db: float | None, signal_power: float | None, dac: Dac, num_threads: int, /
) -> Solver: ...
def make_levelled(inner: Solver, signal_power: float | None, /) -> Solver: ...
def fitted_amp_recipes(link: LinkFormat, dac: Dac, /) -> AmpRecipes: ...
def make_memoized(inner: Solver, /) -> Solver: ...
def make_polished(first: Solver, num_threads: int, /) -> Solver: ...
def make_python_solver(
    solve: Callable[[_Samples, _Samples, int, int], Iterable[np.ndarray]], dac: Dac, /
) -> Solver: ...
def receive(
    link: LinkFormat, channels: np.ndarray, symbols: np.ndarray, antennas: np.ndarray, /
) -> tuple[_Samples, NDArray[np.float64], _Samples]: ...
def propagate(channel: np.ndarray, antennas: np.ndarray, num_taps: int, /) -> _Samples: ...
def block_sums(
    sent: np.ndarray, received: np.ndarray, first_length: int, length: int, /
) -> tuple[NDArray[np.float64], int]: ...
def expected_bit_errors(
    values: np.ndarray,
    regions: np.ndarray,
    scales: np.ndarray | None,
    costs: np.ndarray,
    deviations: Sequence[float],
    /,
) -> NDArray[np.float64]: ...
def gaussian(seeds: NDArray[np.uint64], length: int, /) -> _Samples: ...
def interpolate(bank: np.ndarray, vectors: np.ndarray, shaped: np.ndarray, /) -> None: ...
def resample(
    bank: np.ndarray, samples: np.ndarray, first: float, step: float, count: int, turn: float, /
) -> _Samples: ...
def signs(values: np.ndarray, level: float, levels: np.ndarray, /) -> None: ...
def front_ends(
    signals: np.ndarray,
    phases: NDArray[np.float64],
    rates: np.ndarray,
    step_deviation: float,
    noise_deviation: float,
    gains: np.ndarray,
    seeds: NDArray[np.uint64],
    /,
) -> _Samples: ...
def energy(values: np.ndarray, /) -> float: ...
def soft_bytes(
    symbols: np.ndarray,
    table: np.ndarray,
    reach: float,
    scrambling: np.ndarray,
    trust: np.ndarray | None,
    places: np.ndarray,
    length: int,
    /,
) -> NDArray[np.uint8]: ...
def encode_labels(
    content: bytes, polynomials: tuple[int, int], places: np.ndarray, /
) -> NDArray[np.uint8]: ...

class Equalizer:
    def __init__(self, num_groups: int, group_length: int, /) -> None: ...
    def equalize(
        self, received: np.ndarray, pilots: np.ndarray, kinds: Sequence[tuple[int, bool]], /
    ) -> tuple[int, _Samples, NDArray[np.float32]] | None: ...

class Scheduler:
    def __init__(
        self, num_antennas: int, schemes: list[tuple[float, int]], modes: list[tuple[int, ...]], /
    ) -> None: ...
    def schedule(
        self, demands: Sequence[tuple[float, ...]], gram: np.ndarray, yields: np.ndarray, /
    ) -> tuple[list[int], list[int], np.ndarray, np.ndarray, int, float, list[bool]]: ...
