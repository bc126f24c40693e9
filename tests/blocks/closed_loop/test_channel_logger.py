# SPDX-License-Identifier: GPL-3.0-or-later
import shutil
import sys
import time
from types import SimpleNamespace

import h5py
import numpy as np
import pmt
import pytest
from gnuradio import gr, onebit, pdu
from gnuradio.onebit.blocks.closed_loop.messages import SOUNDINGS, to_pdu
from gnuradio.onebit.closed_loop.beacon import FRAME_NUMBERS
from gnuradio.onebit.closed_loop.feedback import Feedback
from support import ROOT, gaussian, logged_warnings, run, running, small_sweep, wait_until

H = 10 * gaussian(np.random.default_rng(0), 200, 2, 4)


def report(logger, frame, user, row):
    octets = Feedback(7, user, frame % FRAME_NUMBERS, row).pack()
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
    logger, first = onebit.channel_logger(2, 4, tmp_path / "H.h5", 250e3, 920e6), FRAME_NUMBERS - 50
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
    logger = onebit.channel_logger(2, 4, tmp_path / "%Y.h5")
    path = tmp_path / time.strftime("%Y.h5")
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
