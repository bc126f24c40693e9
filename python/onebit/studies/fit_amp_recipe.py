# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits one of amp's recipes to the error rate in Rayleigh fading, and prints it for tuning.h.

Run it with `scripts/run python -m gnuradio.onebit.studies.fit_amp_recipe`. It starts from the
built-in recipe, but for the fields that you give, lowers the expected BER with QAM's scale told,
and reports on as many other vectors. From the poor start `--damping 0.5 --target 0.9
--first-reinforcement 0.5 --last-reinforcement 0.5 --variance-scale 1.5` it halves the BER in about
a minute, to that of the built-in recipe.

The optimum is broad, so different fields give the same rate. The search is local: from far away it
can stop short, and with few vectors it fits their luck. The recipe "retry" runs on few vectors, so
it needs many more, or a higher load. The fields that set the running time (iterations, candidates,
patience) and the constants outside the recipes are not fitted.

After copying a line into tuning.h, check other loads and channels with `scripts/test
tests/precoders`, and the time with `gr-onebit bench --only errors extensions`.
"""

import argparse
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import optimize

from .. import _native
from .._support import checks
from ..phy.batch import Batch
from ..phy.measurement.metrics import expected_ber
from ..phy.transmitter.dac import ONE_BIT, Dac, dac_with
from .benchmark.timing import Workload

_EFFORTS = {"low": 0, "normal": 1, "retry": 1, "restart": 2}  # the first that runs each recipe
_BOUNDS = {
    "damping": (0.05, 1.5),
    "target": (0.1, 1.5),
    "first_reinforcement": (0.0, 2.0),
    "last_reinforcement": (0.0, 2.0),
    "variance_scale": (0.1, 3.0),
    "annealing_gain": (0.0, 1.0),
}


def error_rate(
    batch: Batch, snr_db: float, recipe: str, fields: Mapping[str, float], dac: Dac = ONE_BIT
) -> float:
    """Returns amp's expected BER on the batch, with these fields of one recipe changed."""
    recipes = _native.fitted_amp_recipes(batch.link, dac)
    for name, value in fields.items():
        setattr(getattr(recipes, recipe), name, value)
    if recipe in ("low", "normal"):
        recipes.max_retries = 0  # They would hide a poor first run, at a cost in time.
    solver = _native.make_amp(_EFFORTS[recipe], dac, None, 0, recipes)
    antennas = solver.solve(batch.link, batch.channels, batch.symbols)
    signal = batch.signal
    # A blind estimate's rare failures would be steps in what the search descends.
    return expected_ber(
        batch.H,
        batch.symbols,
        antennas,
        signal.modulation,
        snr_db,
        signal.subcarriers,
        told_scale=True,
    )


def fit(
    batch: Batch, snr_db: float, recipe: str, start: Mapping[str, float], dac: Dac = ONE_BIT
) -> dict[str, float]:
    """Returns the fields in `start` at the least BER that Nelder and Mead's search finds."""

    def cost(values: np.ndarray) -> float:
        fields = dict(zip(start, values, strict=True))
        return math.log(error_rate(batch, snr_db, recipe, fields, dac) + 1e-300)

    best = np.array(list(start.values()))
    bounds = [_BOUNDS[name] for name in start]
    # Signs make the cost rough, so a simplex shrinks too early. Fresh ones carry on.
    for step in (0.3, 0.15, 0.08):
        inward = np.where(best > np.mean(bounds, axis=1), -step, step)
        simplex = np.vstack([best, best + np.diag(inward)])
        options = {"initial_simplex": simplex, "maxfev": 20 * len(best)}
        best = optimize.minimize(cost, best, method="Nelder-Mead", bounds=bounds, options=options).x
    return dict(zip(start, best.round(2).tolist(), strict=True))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--recipe", choices=_EFFORTS, default="normal", help="which to fit")
    parser.add_argument("--modulation", default="8psk", help="of the users")
    parser.add_argument("--snr", type=float, default=17.0, help="in dB; best near BER 1e-4")
    sizes = {"users": 32, "antennas": 128, "phases": 4, "subcarriers": 0, "vectors": 10_000}
    for name, default in sizes.items():
        parser.add_argument(f"--{name}", type=int, default=default, help="how many")
    for name in _BOUNDS:
        parser.add_argument(f"--{name.replace('_', '-')}", type=float, help="another start")
    given = parser.parse_args(argv)
    try:
        dac = dac_with(given.phases)
        checks.integer("--vectors", given.vectors, 100)
        checks.integer("--users", given.users, 1, checks.antennas(given.antennas))
        if given.subcarriers:
            checks.choice("with OFDM, --recipe", given.recipe, ["normal"])
        training, held_out = (
            Workload(given.users, given.antennas, given.modulation, 20, seed).draw(
                given.vectors, given.subcarriers, 4
            )
            for seed in (1, 2)
        )
        recipe = getattr(_native.fitted_amp_recipes(training.link, dac), given.recipe)
        # QAM's spacing follows from the channel, and PSK needs no annealing.
        fixed = "target" if training.signal.modulation.is_qam else "annealing_gain"
        built_in = {name: round(getattr(recipe, name), 2) for name in _BOUNDS if name != fixed}
        start = built_in | {
            name: checks.number(name, value, *_BOUNDS[name])
            for name in _BOUNDS
            if (value := getattr(given, name)) is not None
        }
        fitted = fit(training, given.snr, given.recipe, start, dac)
    except ValueError as fault:
        parser.exit(2, f"{parser.prog}: {fault}\n")
    for label, fields in {"start": start, "fitted": fitted, "built in": built_in}.items():
        ber = error_rate(held_out, given.snr, given.recipe, fields, dac)
        print(f"{label:8}  BER {ber:.2e} ", ", ".join(f".{k} = {v:g}" for k, v in fields.items()))


if __name__ == "__main__":
    main()
