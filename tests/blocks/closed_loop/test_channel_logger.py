# SPDX-License-Identifier: GPL-3.0-or-later
import errno
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pmt
import pytest
from gnuradio import gr, onebit, pdu
from gnuradio.onebit.blocks.closed_loop.messages import SOUNDINGS, to_pdu
from gnuradio.onebit.channels.files.sounding_log import Report, SoundingLog
from gnuradio.onebit.closed_loop.beacon import FRAME_NUMBERS
from gnuradio.onebit.closed_loop.feedback import Feedback
from support import ROOT, gaussian, logged_warnings, run, running, small_sweep, wait_until

H = 10 * gaussian(np.random.default_rng(0), 200, 2, 4)


def report(logger, frame, user, row, station=7):
    octets = Feedback(station, user, frame % FRAME_NUMBERS, row).pack()
    logger.gateway._post(SOUNDINGS, to_pdu(user, octets))


def graph_of(logger):
    graph = gr.top_block()
    graph.msg_connect(pdu.pdu_remove(pmt.PMT_T), "pdus", logger, "soundings")
    return graph


def soundings_on_disk(logger):
    """As another process sees them."""
    program = "import h5py, sys; print(len(h5py.File(sys.argv[1], swmr=True)['channels']))"
    return int(run(sys.executable, "-c", program, logger.path()).stdout)


def test_each_sounding_has_its_users_rows_its_time_and_its_snr(tmp_path, capfd):
    """User 1 reports 30 frames late and misses one, and the frames' numbers wrap."""
    logger = onebit.channel_logger(2, 4, tmp_path / "H.h5", 250e3, 920e6)
    first = FRAME_NUMBERS - 50
    started = time.time()
    with running(graph_of(logger)):
        report(logger, first, 0, np.ones(5))
        for n in range(230):
            for user, frame in ((0, n), (1, n - 30)):
                if 0 <= frame < 200 and (user, frame) != (1, 7):
                    report(logger, first + frame, user, H[frame, user])
    assert "give the logger the base station's num_users" in logged_warnings(capfd)[0]
    expected = H.copy()
    expected[7, 1] = 0
    assert logger.soundings() == 200
    assert np.array_equal(onebit.load_channels(logger.path(), 4), expected)
    with h5py.File(logger.path()) as log:
        assert log["frame"][:].tolist() == list(range(first, first + 200))
        assert started <= log["time"][0] <= log["time"][-1] <= time.time()
        snr_db = 10 * np.log10(np.mean(abs(H) ** 2, axis=2))
        snr_db[7, 1] = np.nan
        np.testing.assert_allclose(log["snr_db"], snr_db, atol=1e-4)
        assert (log.attrs["format_version"], log.attrs["frequency"]) == (1, 920e6)


def test_each_frame_stands_once_and_in_order_however_late_its_reports_are_written(tmp_path, rng):
    """Some frames are first heard of long after later ones have been stored."""
    log = SoundingLog(tmp_path / "H.h5", 2, 4)
    heard = rng.random((200, 2)) < 0.7
    delays = [0, 120]
    for now in range(320):
        for user, frame in enumerate(now - np.array(delays)):
            if 0 <= frame < 200 and heard[frame, user]:
                log.add(Report(frame, now, user, H[frame, user]))
        if now % 7 == 0:
            log.write()
    log.close()
    frames = np.flatnonzero(heard.any(axis=1))
    with h5py.File(tmp_path / "H.h5") as stored:
        assert np.array_equal(stored["frame"], frames)
        assert np.array_equal(stored["channels"], (H * heard[..., None])[frames])
        assert np.array_equal(stored["time"], frames + 120 * ~heard[frames, 0])


def test_a_new_stations_frames_follow_the_old_ones(tmp_path):
    logger = onebit.channel_logger(2, 4, tmp_path / "H.h5")
    with running(graph_of(logger)):
        for index in range(6):
            report(logger, index % 3, 0, H[index, 0], station=index // 3)
    assert np.array_equal(onebit.load_channels(logger.path(), 4)[:, 0], H[:6, 0])


def test_a_second_run_goes_on_while_readers_have_the_log_open(tmp_path):
    logger = onebit.channel_logger(2, 4, tmp_path / "H.h5")
    graph = graph_of(logger)
    with running(graph):
        report(logger, 0, 0, H[0, 0])
    program = (
        "import h5py, sys; log = h5py.File(sys.argv[1], swmr=True); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, logger.path()], **pipes) as reader:
        reader.stdout.readline()
        with running(graph):
            report(logger, 1, 0, H[1, 0])
        with h5py.File(logger.path(), swmr=True), running(graph):
            report(logger, 2, 0, H[2, 0])
        reader.communicate(b"\n")
    assert not logger.error()
    assert np.array_equal(onebit.load_channels(logger.path(), 4)[:, 0], H[:3, 0])


def test_the_log_goes_on_after_an_unlock_and_in_a_second_run(tmp_path):
    logger = onebit.channel_logger(2, 4, tmp_path / "H.h5")
    graph = graph_of(logger)
    for first in (0, 100):
        with running(graph):
            for frame in range(first, first + 100):
                report(logger, frame, 0, H[frame, 0])
                if frame % 100 == 70:
                    graph.lock()
                    graph.unlock()
                report(logger, frame, 1, H[frame, 1])
        assert not logger.error()
        assert np.array_equal(onebit.load_channels(logger.path(), 4), H[: first + 100])


def test_the_last_soundings_are_written_when_the_reports_stop(tmp_path):
    """Or a kill would lose them, however much later it came."""
    logger = onebit.channel_logger(2, 4, tmp_path / "H.h5")
    with running(graph_of(logger)):
        for frame in range(3):
            report(logger, frame, 0, H[frame, 0])
        wait_until(lambda: logger.soundings() == 3 and soundings_on_disk(logger) == 3)


def test_a_log_of_format_1_opens_and_feeds_a_sweep(tmp_path):
    """Its three axes are equally long, so only the file can tell which is which."""
    path = ROOT / "tests/data/soundings-format-1.h5"
    channels = onebit.load_channels(path, 4)
    np.testing.assert_allclose(channels, np.exp(1j * np.arange(64) ** 2).reshape(4, 4, 4), 1e-6)
    result = small_sweep("zf", num_users=2, num_antennas=4, model=channels)
    assert all(0 < row["ber"] < 0.6 for row in result.rows)

    with h5py.File(shutil.copy(path, tmp_path), "r+") as log:
        log.attrs["format_version"] = 2
    with pytest.raises(ValueError, match="format 2; upgrade gr-onebit"):
        onebit.load_channels(tmp_path / path.name, 4)


def test_no_file_is_overwritten(tmp_path):
    logger = onebit.channel_logger(2, 4, tmp_path / "%F.h5")
    path = Path(logger.path())
    path.write_text("made meanwhile")
    with pytest.raises(ValueError, match="exists, and is never overwritten"):
        onebit.channel_logger(2, 4, path)
    with running(graph_of(logger)):
        report(logger, 0, 0, H[0, 0])
        wait_until(logger.error)
    assert path.read_text() == "made meanwhile"


def test_the_log_closes_before_its_disk_is_full(tmp_path, monkeypatch):
    logger = onebit.channel_logger(2, 4, tmp_path / "H.h5")
    with running(graph_of(logger)):
        report(logger, 0, 0, H[0, 0])
        wait_until(lambda: logger.soundings() and soundings_on_disk(logger))
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
        report(logger, 1, 0, H[1, 0])
    assert "is full" in logger.error()
    assert np.array_equal(onebit.load_channels(logger.path(), 4)[:, 0], H[:1, 0])


def test_no_log_is_begun_beyond_a_quota(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "posix_fallocate", refuse)
    with pytest.raises(OSError, match="is full"):
        SoundingLog(tmp_path / "H.h5", 2, 4)
