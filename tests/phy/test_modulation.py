# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import digital, onebit
from support import (
    NAMES,
    gaussian,
    stream,
)


@pytest.mark.parametrize("order", NAMES)
def test_named_points_have_gray_labels(order):
    m = np.arange(order)
    symbols = onebit.get_modulation(NAMES[order].upper()).map(m ^ (m >> 1))
    np.testing.assert_allclose(symbols, np.exp(2j * np.pi * m / order), atol=1e-6)


@pytest.mark.parametrize("order", NAMES)
def test_decisions_are_the_nearest_points(order):
    modulation = onebit.get_modulation(NAMES[order])
    received = gaussian(np.random.default_rng(0), 1000)
    nearest = abs(received[:, None] - modulation.points).argmin(axis=1)
    assert np.array_equal(modulation.decide(received), nearest)


@pytest.mark.parametrize(
    "make",
    [
        digital.constellation_bpsk,
        digital.constellation_qpsk,
        digital.constellation_8psk,
        digital.constellation_8psk_natural,
        lambda: digital.psk_constellation(16),
    ],
)
def test_gnuradio_constellations_keep_their_labels(make):
    constellation = make()
    labels = np.arange(constellation.arity(), dtype=np.uint8)[:, None]
    theirs, _ = stream(labels, digital.constellation_encoder_bc(constellation.base()))
    ours, _ = stream(labels, onebit.psk_mapper(1, constellation))
    np.testing.assert_allclose(ours, theirs / abs(theirs), atol=1e-6)
    decided, _ = stream(theirs, onebit.psk_decision(1, constellation), dtype=np.uint8)
    assert np.array_equal(decided, labels)


@pytest.mark.parametrize("name", ["16qam", "64qam"])
def test_qam_has_unit_energy_gray_labels_and_nearest_decisions(name, rng):
    qam = onebit.get_modulation(name)
    distances = abs(qam.points[:, None] - qam.points)
    neighbours = np.nonzero(np.isclose(distances, distances[distances > 0].min()))
    assert np.mean(abs(qam.points) ** 2) == pytest.approx(1)
    assert (qam.bit_errors(*neighbours) == 1).all()
    received = gaussian(rng, 1000)
    assert np.array_equal(qam.decide(received), abs(received[:, None] - qam.points).argmin(axis=1))


@pytest.mark.parametrize(
    "constellation", [digital.constellation_16qam(), digital.qam_constellation(64)]
)
def test_gnu_radios_qam_objects_keep_their_labels(constellation):
    points = np.array(constellation.points())
    modulation = onebit.get_modulation(constellation)
    assert np.allclose(modulation.points, points / np.sqrt(np.mean(abs(points) ** 2)), atol=1e-5)
    assert modulation.decide(modulation.points).tolist() == list(range(len(points)))
