# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels with taps: from models, arrays and files."""

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from support import command, command_json, gaussian, random_symbols, small_sweep

TAPS = gaussian(np.random.default_rng(0), 6, 3, 4, 32)


def draws(model, taps, count=400):
    channels = ChannelStream(model, 2, 16, seed=1, num_taps=taps)
    return np.array([channels.draw(0)[0] for _ in range(count)]).reshape(count, taps, 2, 16)


@pytest.mark.parametrize(
    ("settings", "powers"),
    [
        ({"delay_profile_db": 3.0103}, [4, 2, 1]),
        ({"delay_profile_db": [-10, 0, -300], "correlation": 0.5}, [1, 10, 0]),
        ({"delay_profile_db": [0, -3.0103], "doppler": 0.3}, [2, 1]),
        ({"rician_factor": 1}, [3, 1]),
        ({"gain_spread_db": 6}, [1, 1]),
    ],
    ids=str,
)
def test_every_model_follows_its_power_delay_profile(settings, powers):
    measured = np.mean(abs(draws(onebit.Fading(**settings), len(powers))) ** 2, axis=(0, 2, 3))
    np.testing.assert_allclose(measured, np.divide(powers, sum(powers)), atol=0.025)


def test_a_users_gain_is_the_same_on_all_its_taps():
    levels = np.log(np.mean(abs(draws(onebit.Fading(gain_spread_db=30), 2)) ** 2, axis=3))
    assert np.corrcoef(levels[:, 0].ravel(), levels[:, 1].ravel())[0, 1] > 0.95


def test_taps_and_fft_bins_give_the_same_channel(tmp_path):
    np.save(tmp_path / "taps.npy", TAPS.transpose(2, 3, 1, 0))
    np.save(tmp_path / "bins.npy", np.fft.fft(TAPS, 20, axis=1).astype("c8").transpose(3, 0, 2, 1))
    assert np.array_equal(
        onebit.load_channels(tmp_path / "taps.npy", axes="users,antennas,taps,draws"), TAPS
    )
    loaded = onebit.load_channels(tmp_path / "bins.npy", axes="antennas,draws,users,fft_bins")
    np.testing.assert_allclose(loaded, TAPS, atol=1e-5)


def test_stored_taps_drive_links_and_sweeps_as_they_do_arrays():
    H = TAPS / np.sqrt(3)
    s = onebit.get_modulation("qpsk").map(np.random.default_rng(1).integers(4, size=(6, 1600, 4)))
    s.reshape(6, -1, 16, 4)[:, :, [0, 7, 8, 9]] = 0
    expected = onebit.expected_ber(
        H, s, onebit.precode(H, s, "qpsk", "zf", subcarriers=16), "qpsk", 0, 16
    )
    settings = {
        "num_users": 4,
        "num_antennas": 32,
        "modulation": "qpsk",
        "snr_db": 0,
        "model": H,
        "subcarriers": 16,
        "used": 12,
    }
    (row,) = onebit.sweep("zf", **settings, max_vectors=9600, max_errors=0, num_workers=1).rows
    link = Link(LinkSettings(**settings, algorithm="zf", vectors=7200))
    link.run_to_end()
    assert row["bits"] == link.counter.bits() == 7200 * 8
    assert [row["ber"], link.counter.ber()] == pytest.approx([expected] * 2, rel=0.1)


def test_taps_are_never_taken_for_a_flat_channel(tmp_path):
    np.save(tmp_path / "H.npy", TAPS)
    line = "link --users 4 --antennas 32 --channel-file H.npy --axes draws,taps,users,antennas"
    done = command(line, check=False, cwd=tmp_path)
    assert "(6, 3, 4, 32) read as draws,taps,users,antennas" in done.stderr
    assert "subcarriers must be at least 3" in done.stderr
    with pytest.raises(ValueError, match="num_taps must be 3 for these channels"):
        onebit.channel_tagger(4, 32, TAPS)


def test_sionnas_file_carries_16_qam(channels_dir):
    results = command_json(
        "link --users 1 --antennas 64 --modulation 16qam --algorithm amp --snr 10"
        " --subcarriers 56 --scaling user"
        " --axes draws,draws,antennas,draws,users,draws,subcarriers --vectors 2000 --channel-file",
        channels_dir / "sionna_h_freq.npy",
    )
    assert results["ber"] < 1e-3


@pytest.mark.parametrize("count", [16, 15])
def test_subcarriers_rise_from_the_lowest_frequency(count, tmp_path, rng):
    delays = np.array([0, 1.3, 2.6])
    paths = gaussian(rng, 3, 4, 32)

    def response(frequencies):
        turns = np.exp(-2j * np.pi * np.outer(frequencies, delays) / count)
        return np.einsum("fp,pua->fua", turns, paths)

    np.save(tmp_path / "H.npy", response(np.arange(count) - count // 2))
    (taps,) = onebit.load_channels(tmp_path / "H.npy", axes="subcarriers,users,antennas")
    in_fft_order = response(np.fft.fftfreq(count, 1 / count))
    np.testing.assert_allclose(np.fft.fft(taps, count, axis=0), in_fft_order, atol=1e-6)


def test_frequencies_are_not_taken_for_draws_in_silence(tmp_path, rng, caplog):
    np.save(tmp_path / "H.npy", gaussian(rng, 4, 32, 16))
    line = "link --users 4 --antennas 32 --algorithm zf --vectors 64 --channel-file H.npy"
    refused = command(f"{line} --subcarriers 16", check=False, cwd=tmp_path)
    assert refused.returncode == 2 and "axis of 16 may be frequencies" in refused.stderr
    for more in ("--subcarriers 20", "--subcarriers 16 --axes users,antennas,draws"):
        assert "have one tap" in command(f"{line} {more}", cwd=tmp_path).stderr
    named = command(f"{line} --subcarriers 16 --axes users,antennas,subcarriers", cwd=tmp_path)
    assert "one tap" not in named.stderr
    small_sweep("zf", model=gaussian(rng, 16, 4, 16), subcarriers=16)
    assert "have one tap" in caplog.text


@pytest.mark.parametrize("name", ["qpsk", "8psk"])
def test_amp_has_no_more_errors_than_nl1p_for_sionnas_correlated_users(name, channels_dir):
    axes = "draws,draws,antennas,draws,users,draws,subcarriers"
    taps = onebit.load_channels(channels_dir / "sionna_h_freq.npy", axes=axes)[::4]
    assert_amp_keeps_up_on_ofdm(onebit.ChannelSet(taps).channels, name, 56)


def test_nor_for_users_who_are_all_but_parallel(rng):
    taps = gaussian(rng, 4, 4, 1, 64) + 0.05 * gaussian(rng, 4, 4, 4, 64)
    assert_amp_keeps_up_on_ofdm(taps / 2, "qpsk", 64)


def assert_amp_keeps_up_on_ofdm(taps, name, subcarriers):
    s = random_symbols(name, len(taps), 2 * subcarriers, 4)
    amp, nl1p = (
        onebit.precode(taps, s, name, algorithm, subcarriers=subcarriers)
        for algorithm in ("amp", "nl1p")
    )
    for snr_db in (30, 200):
        rates = [onebit.expected_ber(taps, s, x, name, snr_db, subcarriers) for x in (amp, nl1p)]
        assert rates[0] <= rates[1]
