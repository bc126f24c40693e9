# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoding for QAM: error floors, the SNR that amp needs, the users' own scale, and OFDM."""

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from gnuradio.onebit.phy.measurement.metrics import expected_bit_errors
from gnuradio.onebit.phy.receiver.gain import least_squares_gain
from gnuradio.onebit.phy.transmission import receive
from gnuradio.onebit.studies.benchmark import extensions
from gnuradio.onebit.studies.benchmark.solvers import snr_for
from gnuradio.onebit.studies.benchmark.timing import TimedPrecoder, Workload
from support import (
    gaussian,
    random_symbols,
)

TOLD = {"told_scale": True}


def ber(H, s, name, algorithm, snr_db, **options):
    x = onebit.precode(H, s, name, algorithm, snr_db=snr_db, **options)
    return onebit.expected_ber(
        H, s, x, name, snr_db, options.get("subcarriers", 0), told_scale=True
    )


def snr_with_fitted_gain(batch, antennas):
    """For BER 1e-4, with a real gain fitted to each user's noiseless block or OFDM symbol."""
    symbols = batch.symbols
    modulation = batch.signal.modulation
    values = receive(batch.link, batch.channels, symbols, antennas).values
    gains = least_squares_gain(values, symbols, axes=(1,))
    scales = np.broadcast_to(gains * (1 + 1j), values.shape)[symbols != 0]
    link = values[symbols != 0][None], symbols[symbols != 0][None], scales, modulation
    bits = link[1].size * modulation.bits_per_symbol
    return snr_for(1e-4, lambda snr: expected_bit_errors(*link, [snr]).item() / bits)


def sweep(algorithms, **settings):
    return onebit.sweep(algorithms, **{"max_errors": 0, "num_workers": 1} | settings).rows


@pytest.mark.parametrize("algorithm", ["nl1p", "amp"])
@pytest.mark.parametrize(
    ("name", "users", "antennas", "length"),
    [
        ("16qam", 4, 32, 1000),
        ("64qam", 2, 64, 1000),
        ("16qam", 24, 128, 100),
        ("16qam", 16, 256, 100),
        ("64qam", 2, 256, 100),
        ("64qam", 8, 512, 10),
        ("64qam", 2, 512, 1),
        ("16qam", 64, 512, 10),
    ],
)
def test_there_is_no_error_floor(algorithm, name, users, antennas, length):
    blocks = max(2, 20 // length)
    H = gaussian(np.random.default_rng(1), blocks, users, antennas)
    assert ber(H, random_symbols(name, blocks, length, users), name, algorithm, 200) == 0


@pytest.mark.parametrize("model", ["rician", "correlated", "unequal"])
def test_amp_has_no_floor_in_other_fading(model):
    channels = ChannelStream(model, 16, 128, seed=2)
    H = np.array([channels.draw(0)[0] for _ in range(30)])
    assert ber(H, random_symbols("16qam", 30, 100, 16), "16qam", "amp", 60) < 1e-12


@pytest.mark.parametrize(
    ("case", "snr_db"),
    list(zip(extensions._CASES, [14.2, 18.35, 17.85, 7.1, 13.85, 10.95, 9.75], strict=True)),
    ids=str,
)
def test_amps_snr_for_one_error_in_ten_thousand(case, snr_db):
    batch = case.draw(20_000, seed=31)
    antennas = TimedPrecoder("", "amp", {"phases": case.dac.num_levels}).precode(batch, 0)
    assert snr_with_fitted_gain(batch, antennas) == pytest.approx(snr_db, abs=0.1)


def test_amps_short_start_on_a_small_array_costs_no_errors():
    """With all of its 26 iterations, it needs 15.87 dB on these vectors."""
    batch = Workload(4, 32, "16qam", 1000, seed=5).draw(100_000)
    antennas = TimedPrecoder("", "amp").precode(batch, 0)
    assert 15.75 < snr_with_fitted_gain(batch, antennas) < 15.87


@pytest.mark.parametrize(
    "settings", [{"phases": 8}, {"subcarriers": 32, "num_taps": 4, "coherence": 1}], ids=str
)
def test_amp_has_no_more_errors_than_nl1p_with_phases_or_ofdm(settings):
    amp, nl1p = sweep(
        ["amp", "nl1p"], num_users=8, num_antennas=64, snr_db=11, max_vectors=2000, **settings
    )
    assert amp["expected_ber"] <= nl1p["expected_ber"]


def test_amps_vectors_do_not_depend_on_the_block_or_the_threads(instruction_set):
    H = gaussian(np.random.default_rng(3), 5, 40)
    s = random_symbols("16qam", 60, 5)
    x = onebit.precode(H, s, "16qam", "amp", 3)
    assert np.array_equal(x[17:20], onebit.precode(H, s[17:20], "16qam", "amp", 1))
    s[:30, 2] = 0
    assert np.array_equal(*(onebit.precode(H, s, "16qam", "amp", threads) for threads in (1, 3)))


@pytest.mark.parametrize("algorithm", ["squid", "c1po", "c2po", "ide2", "zf:polish"])
def test_other_precoders_hold_one_scale_over_a_long_block(algorithm):
    other, zf = sweep(
        [algorithm, "zf"],
        modulation="16qam",
        num_users=16,
        snr_db=15,
        coherence=100,
        max_vectors=500,
    )
    assert other["ber"] < zf["ber"] / 8


@pytest.mark.parametrize("own", [{"blind": True}, {"pilots": 3}], ids=str)
@pytest.mark.parametrize(
    "waveform",
    [{"coherence": 60}, {"subcarriers": 96, "used": 60, "num_taps": 3, "coherence": 2}],
    ids=["flat", "ofdm"],
)
def test_links_and_sweeps_lose_little_when_users_find_the_scale(waveform, own):
    snr_db = 7 if "used" in waveform else 9
    settings = {
        "modulation": "16qam",
        "num_users": 4,
        "num_antennas": 32,
        "snr_db": snr_db,
        **waveform,
    }
    (told,), (found,) = (
        sweep("amp", **settings, **more, max_vectors=19_200) for more in (TOLD, own)
    )
    assert found["bits"] * 60 == told["bits"] * (60 - own.get("pilots", 0))
    assert 0.8 * told["ber"] < found["ber"] < 1.4 * told["ber"]
    assert found["expected_ber"] == pytest.approx(found["ber"], rel=0.15)
    for more, row in ((TOLD, told), (own, found)):
        link = Link(LinkSettings(**settings, **more, algorithm="amp", vectors=20_000))
        link.run_to_end()
        assert link.counter.ber() == pytest.approx(row["ber"], rel=0.2)


@pytest.mark.parametrize("algorithm", ["amp", "nl1p", "zf-unquantized"])
def test_each_ofdm_symbol_arrives_on_its_own_scale(algorithm):
    taps = gaussian(np.random.default_rng(5), 3, 2, 48)
    s = random_symbols("16qam", 3, 16, 2)
    s[:, 6:11] = 0
    x = onebit.precode(taps, s.reshape(-1, 2), "16qam", algorithm, subcarriers=16)
    scales = onebit.qam_scale(taps, s.reshape(-1, 2), x, "16qam", 16)[:, None]
    spectra = np.fft.fft(x.reshape(3, 16, 48), axis=1, norm="ortho")
    y = np.einsum("fkn,tfn->tfk", np.fft.fft(taps, 16, axis=0), spectra) / np.sqrt(96)
    misses = (y.real / scales.real + 1j * y.imag / scales.imag - s)[s != 0]
    assert abs(misses.view(float)).max() < 10**-0.5


@pytest.mark.parametrize(("name", "users"), [("16qam", 1), ("64qam", 1), ("64qam", 2)])
def test_amp_leaves_room_for_ofdms_peaks_on_a_line_of_sight(name, users):
    channels = ChannelStream(onebit.Fading(rician_factor=100), users, 64, seed=6, num_taps=2)
    taps = np.array([channels.draw(0)[0].reshape(2, users, 64) for _ in range(30)])
    assert ber(taps, random_symbols(name, 30, 64, users), name, "amp", 60, subcarriers=64) < 1e-4
