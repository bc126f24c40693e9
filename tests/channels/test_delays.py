# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths between the samples: typed in, or in a file by subcarrier."""

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.channels.stream import ChannelStream
from support import command, command_json, gaussian, logged_warnings, matrices, stream
from wideband import band_limited

DELAYS = [2, 2.4, 5.75]
LEVELS = [0, -3, -9]
AXES = "subcarriers,users,antennas"


def responses(taps, frequencies):
    return np.tensordot(np.exp(-2j * np.pi * np.outer(frequencies, range(len(taps)))), taps, 1)


def drawn(model, num_taps):
    channel, known = ChannelStream(model, 8, 512, seed=0, num_taps=num_taps).draw(0)
    return channel.reshape(num_taps, 8, 512), known.reshape(num_taps, 8, 512)


@pytest.mark.parametrize("spare", [0, 5])
def test_each_path_has_its_delay_and_its_power(spare):
    model = onebit.Fading(delays=DELAYS, delay_profile_db=LEVELS)
    assert model.num_taps == 20
    frequencies = np.linspace(-0.375, 0.375, 41)
    found = responses(drawn(model, 20 + spare)[0], frequencies).reshape(41, -1)
    turns = np.exp(-2j * np.pi * np.outer(frequencies, np.add(DELAYS, 5)))
    paths = np.linalg.lstsq(turns, found, rcond=None)[0]
    assert np.mean(abs(turns @ paths - found) ** 2) < 1e-6
    powers = 10 ** (np.array(LEVELS) / 10)
    assert np.mean(abs(paths) ** 2, axis=1) == pytest.approx(powers / powers.sum(), rel=0.06)


def test_delays_combine_with_the_other_parameters():
    channel, known = drawn(onebit.Fading(delays=[0, 1.5], doppler=0.05, rician_factor=1), 18)
    assert np.vdot(channel, known).real / np.vdot(known, known).real == pytest.approx(
        0.988, abs=0.005
    )
    assert np.mean(abs(responses(channel, [0.1])) ** 2) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"delays": [0, 1], "delay_profile_db": LEVELS}, "a list of 3, as in delay_profile_db"),
        ({"delays": [0, 30e-9, 70e-9]}, "multiply seconds by the sample rate"),
        ({"delays": [0, -1]}, "each of `delays` must be a number from 0"),
        ({"delays": 3}, "`delays` must be a list"),
        ({"delays": DELAYS}, "num_taps must be at least 20 for these `delays`, not 16"),
    ],
)
def test_a_bad_table_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        onebit.channel_tagger(2, 8, onebit.Fading(**settings), num_taps=16)


def test_the_taggers_model_can_change():
    tagger = onebit.channel_tagger(2, 8, onebit.Fading(delays=[0, 0]), 10, num_taps=30)
    with pytest.raises(ValueError, match="at least 36"):
        tagger.set_model(onebit.Fading(delays=[0, 20]))
    tagger.set_model(onebit.Fading(delays=[0, 13]))
    _, tags = stream(np.ones((5, 2), "c8"), tagger)
    (taps,) = matrices(tags, "channel", 30, 16)
    assert list(np.flatnonzero(abs(taps).max(axis=1) > 1e-6)) == [7, 20]


@pytest.fixture
def by_subcarrier(tmp_path, rng):
    """A file of 64 subcarriers, and the true response at any frequencies."""
    paths = gaussian(rng, 3, 2, 16)

    def true(frequencies):
        return np.tensordot(np.exp(-2j * np.pi * np.outer(frequencies, [0.4, 1.3, 4.6])), paths, 1)

    np.save(tmp_path / "H.npy", true(np.arange(-32, 32) / 64))
    return tmp_path / "H.npy", true


def test_causal_taps_are_true_between_the_files_subcarriers(by_subcarrier):
    path, true = by_subcarrier
    between = (np.arange(-19, 19) + 0.5) / 64

    def error(**options):
        (taps,) = onebit.load_channels(path, axes=AXES, **options)
        found = responses(taps, between)
        turns = np.exp(2j * np.pi * np.outer(range(64), between))[..., None, None]
        return min(np.mean(abs(found * turn - true(between)) ** 2) for turn in turns) / 3

    assert error(causal=True) < 1e-3
    assert error() > 0.02


def test_taps_that_do_not_wrap_stay_as_they_are(tmp_path, rng):
    taps = gaussian(rng, 5, 2, 16)
    np.save(tmp_path / "H.npy", np.fft.fftshift(np.fft.fft(taps, 64, axis=0), axes=0))
    assert np.allclose(
        onebit.load_channels(tmp_path / "H.npy", axes=AXES, causal=True), taps, atol=1e-5
    )


def test_wrapped_taps_get_a_message_with_a_waveform(by_subcarrier, rng, capfd):
    s = band_limited(rng, 2000, 2, 0.6)
    band = {"num_taps": 64, "bandwidth": 0.6}
    wrapped = onebit.load_channels(by_subcarrier[0], axes=AXES)
    with pytest.warns(UserWarning, match="load it with causal=True"):
        onebit.precode(wrapped[0], s, "waveform", **band)
    for causal in (False, True):
        H = onebit.load_channels(by_subcarrier[0], axes=AXES, causal=causal)
        tagger = onebit.channel_tagger(2, 16, onebit.ChannelSet(H), 10**6, num_taps=64)
        stream(s, tagger, onebit.onebit_precoder(2, 16, "waveform", **band))
        found = logged_warnings(capfd)
        assert ["causal=True" in line for line in found] == ([] if causal else [True])


def test_link_takes_a_file_by_subcarrier(by_subcarrier):
    line = f"link --modulation waveform --users 2 --antennas 16 --bandwidth 0.6 --axes {AXES}"
    done = command(f"{line} --vectors 20000 --channel-file", by_subcarrier[0])
    assert "warning" not in done.stderr + done.stdout
    assert 25 < float(done.stdout.split("distortion")[1].split()[0]) < 31


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--taps 16 --bandwidth 0.6", {"sdr_db": 26.8}),
        ("--taps 16 --bandwidth 0.6 --algorithm zf", {"sdr_db": 12.6}),
        ("--delays 0,0.4,2.7 --delay-profile-db 0,-3,-9", {"sdr_db": 22.4}),
        ("--bandwidth 1/32 --clean-bandwidth 0.102 --vectors 1e5", {"aclr_db": 36.5}),
        ("--subcarriers 64 --used 40 --taps 8", {"sdr_db": 26.6}),
    ],
)
def test_link_measures_a_waveform_with_its_defaults(flags, expected):
    results = command_json(f"link --modulation waveform --users 4 --antennas 32 {flags}")
    assert {name: results[name] for name in expected} == pytest.approx(expected, abs=1)
    assert results["sinr_db"] < results["sdr_db"]


def test_link_says_when_its_channels_are_too_short():
    line = "link --modulation waveform --users 2 --antennas 8 --taps 16 --vectors 200"
    assert "raise --coherence to 8840" in command(f"{line} --coherence 50").stderr
    assert "--coherence" not in command(line).stderr


def test_link_on_sionnas_files(channels_dir):
    line = "link --modulation waveform --bandwidth 0.6 --vectors 30000 --coherence 15000"
    urban = f"{line} --users 8 --axes draws,taps,users,antennas --channel-file"
    assert 33 < command_json(urban, channels_dir / "sionna_umi_taps.npy")["sdr_db"] < 37
    axes = "draws,draws,antennas,draws,users,draws,subcarriers"
    alike = f"{line} --users 4 --antennas 64 --axes {axes} --channel-file"
    assert 12 < command_json(alike, channels_dir / "sionna_h_freq.npy")["sdr_db"] < 19
