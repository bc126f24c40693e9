# SPDX-License-Identifier: GPL-3.0-or-later
"""`simulated_radios` with a `channel_log`."""

import h5py
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.channels.files.sounding_log import Report, SoundingLog
from gnuradio.onebit.channels.playback import ChannelPlayback
from gnuradio.onebit.flowgraphs.testbed import SaturatedLoop
from gnuradio.onebit.flowgraphs.transmitter import TransmitterSettings
from lockstep import WALK, ManyPaths
from support import ROOT, command, command_json

FRAME = 2560
PATHS = ManyPaths(np.random.default_rng(0), 2, 16, WALK)


def true_channel(symbol):
    return PATHS.at(np.array([symbol]))[0]


def write_log(path, frames, is_reported=lambda frame, user: True, symbol_rate=250e3):
    """A walk at 20 dB, with any phase in each report."""
    rng = np.random.default_rng(1)
    log = SoundingLog(path, 2, 16, frame_length=FRAME, symbol_rate=symbol_rate, frequency=1e9)
    for index, frame in enumerate(frames):
        for user, row in enumerate(10 * true_channel(FRAME * index)):
            if is_reported(index, user):
                log.add(Report(frame, 0.0, user, row * np.exp(2j * np.pi * rng.random())))
    log.close()
    return path


def missed_db(found, true):
    """What the worse user's row misses of the true one's direction."""
    overlaps = abs((found * true.conj()).sum(axis=1)) ** 2
    shares = overlaps / (abs(found) ** 2).sum(axis=1) / (abs(true) ** 2).sum(axis=1)
    return 10 * np.log10(max(1 - shares.min(), 1e-9))


def test_a_walk_is_followed_between_its_soundings_and_then_starts_again(tmp_path):
    playback = ChannelPlayback(write_log(tmp_path / "walk.h5", range(100, 140)), 2, 16)
    times = FRAME * np.arange(1, 38, 0.3)
    assert max(missed_db(playback.at(time), true_channel(time)) for time in times) < -35
    assert playback.snr_db == pytest.approx(20, abs=1)
    assert np.array_equal(playback.at(40.5 * FRAME), playback.at(0.5 * FRAME))


def test_lost_feedback_is_bridged_but_a_long_gap_has_no_signal(tmp_path):
    def is_reported(frame, user):
        return user == 0 or frame not in (0, 1, 5, *range(10, 30), 39)

    playback = ChannelPlayback(write_log(tmp_path / "gaps.h5", range(40), is_reported), 2, 16)
    assert missed_db(playback.at(5 * FRAME), true_channel(5 * FRAME)) < -20
    has_signal = [playback.at(frame * FRAME).any(axis=1).tolist() for frame in (0, 10, 29, 30, 39)]
    assert has_signal == [[True, present] for present in (True, False, False, True, True)]


def test_a_restarted_station_leaves_no_pause(tmp_path):
    frames = [*range(10), *range(2**24, 2**24 + 10)]
    playback = ChannelPlayback(write_log(tmp_path / "two.h5", frames), 2, 16)
    assert missed_db(playback.at(15 * FRAME), true_channel(15 * FRAME)) < -50


@pytest.mark.parametrize(("symbol_rate", "speed"), [(0, 1), (1e9, 2)])
def test_the_radios_play_it_second_for_second_at_its_own_snr(symbol_rate, speed, tmp_path):
    log = write_log(tmp_path / "walk.h5", range(40), symbol_rate=2e9)
    radios = onebit.simulated_radios(2, 16, channel_log=log, symbol_rate=symbol_rate)
    graph = gr.top_block()
    graph.connect(blocks.null_source(128), blocks.head(128, 4 * 9 * FRAME), radios)
    for user in range(2):
        graph.connect((radios, user), blocks.null_sink(8))
    graph.run()
    true = true_channel(speed * 9 * FRAME)
    assert missed_db(radios.channel(), true) < -30
    strengths = np.linalg.norm(radios.channel(), axis=1) * 10 ** (radios.snr_db() / 20)
    assert strengths == pytest.approx(10 * np.linalg.norm(true, axis=1), rel=0.02)
    with pytest.raises(ValueError, match="0 with a channel_log"):
        radios.set_doppler_hz(0, 3)


def test_a_walk_that_a_station_logged_gives_its_goodput_again(tmp_path):
    graph = SaturatedLoop(TransmitterSettings(2, 16, "adaptive", 300), snr_db=20, doppler_hz=8)
    logger = onebit.channel_logger(2, 16, tmp_path / "walk.h5")
    graph.msg_connect(graph.station, "soundings", logger, "soundings")
    graph.run_to_end()
    line = "testbed --modulation adaptive --antennas 16 --channel-log"
    again = command_json(line, tmp_path / "walk.h5")
    assert again["settings"]["snr"] == pytest.approx(19, abs=1.5)
    assert again["goodput"] == pytest.approx((graph.goodput(0) + graph.goodput(1)) / 2, rel=0.25)
    assert again["goodput"] < 2.6


def test_a_released_log_plays():
    log = ROOT / "tests/data/soundings-format-1.h5"
    radios = onebit.simulated_radios(2, 4, channel_log=log)
    with h5py.File(log) as file:
        assert missed_db(radios.channel(), file["channels"][0, :2]) < -40
    assert str(radios.snr_db()) == "0.0"
    # At its own SNR, only luck would bring a frame.
    assert "BER" in command("testbed --antennas 4 --frames 30 --snr 20 --channel-log", log).stdout


def spoil(path, name, values):
    with h5py.File(path, "r+") as file:
        file[name][: len(values)] = values


@pytest.mark.parametrize(
    ("arguments", "damage", "cause"),
    [
        ({"num_antennas": 8}, None, "num_antennas must be 16 for this log"),
        ({"num_users": 3}, None, "num_users must be at most 2 for this log"),
        ({"model": "rician"}, None, "left out with a model"),
        ({"model": np.ones((2, 16))}, None, "left out with a model"),
        ({"doppler_hz": 3}, None, "0 with a channel_log"),
        ({}, lambda path: path.write_text("1,2"), "it is no log of soundings"),
        ({}, lambda path: h5py.File(path, "w").close(), "it is no log of soundings"),
        ({}, lambda path: spoil(path, "frame", [5]), "damaged in its frames"),
        ({}, lambda path: spoil(path, "frame", [0, 1, 2**23]), "8,388,609 frames need over"),
        ({}, lambda path: spoil(path, "channels", np.full((1, 2, 16), np.nan, "c8")), "finite"),
        ({}, lambda path: spoil(path, "channels", np.zeros((3, 2, 16), "c8")), "never reported"),
    ],
)
def test_what_cannot_be_played_is_refused(arguments, damage, cause, tmp_path):
    log = write_log(tmp_path / "walk.h5", range(3))
    if damage:
        damage(log)
    with pytest.raises(ValueError, match=cause):
        onebit.simulated_radios(**{"num_users": 2, "num_antennas": 16} | arguments, channel_log=log)
