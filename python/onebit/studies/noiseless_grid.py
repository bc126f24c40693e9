# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the links on which a precoder errs without noise although another does not."""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support.random import Purpose, generator
from .._support.tables import table
from ..channels.models import MODELS, Fading
from ..channels.stream import ChannelStream
from ..phy.measurement.metrics import expected_ber
from ..phy.modulation import get_modulation
from ..precoders.registry import precode

SIZES = (
    (1, 8),
    (2, 16),
    (1, 64),
    (4, 32),
    (4, 64),
    (8, 64),
    (8, 128),
    (16, 128),
    (32, 128),
    (16, 256),
    (4, 512),
    (64, 512),
    (32, 1024),
    (8, 4096),
)
MODULATIONS = ("qpsk", "8psk", "16psk", "64psk", "16qam", "64qam")
USUAL_MODELS = {name: MODELS[name] for name in ("rayleigh", "rician", "correlated", "unequal")}
HARSH_MODELS = {"rician 100": Fading(rician_factor=100), "30 dB apart": Fading(gain_spread_db=30)}
ALGORITHMS = ("nl1p", "anl1p", "amp", "zf")


class Link(NamedTuple):
    num_users: int
    num_antennas: int
    modulation: str
    model: str

    def error_rates(self, seed: int, algorithms: Iterable[str]) -> dict[str, float]:
        """Returns each precoder's BER without noise, on the same channels and symbols."""
        num_channels, length = (4, 20) if self.num_users * self.num_antennas <= 4096 else (2, 10)
        model = (USUAL_MODELS | HARSH_MODELS)[self.model]
        points = get_modulation(self.modulation)
        channels = ChannelStream(model, self.num_users, self.num_antennas, seed)
        H = np.array([channels.draw(0)[0] for _ in range(num_channels)])
        shape = (num_channels, length, self.num_users)
        s = points.map(generator(seed, Purpose.LABELS).integers(points.order, size=shape))
        return {
            name: expected_ber(H, s, precode(H, s, points, name), points, 200, told_scale=True)
            for name in algorithms
        }


def links(models: Iterable[str]) -> Iterator[Link]:
    for size, modulation, model in itertools.product(SIZES, MODULATIONS, models):
        yield Link(*size, modulation, model)


def errs_alone(name: str, rates: dict[str, float]) -> bool:
    return rates[name] > 0 and min(rates.values()) == 0


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1, help="of the grid, each on new draws")
    rounds = parser.parse_args(argv).rounds
    rows = []
    for label, models in {"usual": USUAL_MODELS, "harsh": HARSH_MODELS}.items():
        grid = [*links(models)] * rounds
        results = [link.error_rates(seed, ALGORITHMS) for seed, link in enumerate(grid)]
        rows += [
            {
                "models": label,
                "precoder": name,
                "links": len(grid),
                "errs": sum(rates[name] > 0 for rates in results),
                "errs_alone": sum(errs_alone(name, rates) for rates in results),
                "worse_than_zf": sum(rates[name] > rates["zf"] for rates in results),
            }
            for name in ALGORITHMS
        ]
    print(table(rows))


if __name__ == "__main__":
    main()
