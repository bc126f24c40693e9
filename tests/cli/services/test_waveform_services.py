# SPDX-License-Identifier: GPL-3.0-or-later
"""`station --play` and `terminal --record-waveform`, each in a process of its own."""

import json

import fm
import numpy as np
import pmt
import pytest
from gnuradio.onebit.blocks.recording.reader import Recording
from services import complaint, has_trouble
from support import FULL_SOAK, command, error_db, gaussian

SECONDS = 10 if FULL_SOAK else 1


def play(link, launch, tmp_path, flags, count):
    """Returns the station's last status, and what two terminals have recorded."""
    terminals = [
        link.terminal(f"--antennas 32 --record-waveform {tmp_path}/out{user}", user)
        for user in range(2)
    ]
    for terminal in terminals:
        terminal.until()
    # However late a busy host lets the second terminal answer, it waits for that one.
    station = launch(f"station --port {link.port} --antennas 32 --snr 25 --max-age 9999 {flags}")
    assert station.wait() == 0, station.errors()
    for terminal in terminals:
        terminal.until(lambda status: status["waveform"] and status["waveform"]["samples"] >= count)
        assert terminal.stop()["waveform"]["lost_samples"] == 0
    recorded = [np.fromfile(tmp_path / f"out{user}.sigmf-data", "c8") for user in range(2)]
    return station.status, recorded


# zf is at the threshold of FM, where a single click costs 10 dB.
@pytest.mark.parametrize(
    ("algorithm", "lowest_db", "highest_db"), [("fit", 57, 63), ("zf", 18, 42)]
)
def test_fm_reaches_two_terminals_over_channels_that_they_measured(
    algorithm, lowest_db, highest_db, link, launch, tmp_path
):
    sent = [fm.transmitted(tone, seconds=SECONDS) for tone in fm.TONES]
    files = [fm.save_recording(tmp_path / f"fm{user}", sent[user], fm.RATE) for user in range(2)]
    flags = f"--algorithm {algorithm} --play {files[0]} {files[1]}"
    status, recorded = play(link, launch, tmp_path, flags, len(sent[0]))
    for user, tone in enumerate(fm.TONES):
        found_db = fm.tone_snr_db(fm.heard(recorded[user]), tone / fm.AUDIO_RATE)
        difference_db = error_db(recorded[user], sent[user])
        print(
            f"{algorithm}, user {user}: audio SNR {found_db:.1f} dB, error {difference_db:.1f} dB"
        )
        assert lowest_db < found_db < highest_db
        assert status["users"][user]["sinr_db"] == pytest.approx(-difference_db, abs=1.5)
        assert status["users"][user]["waveform"]["samples"] == len(sent[user])
    metadata = json.loads((tmp_path / "out0.sigmf-meta").read_text())
    assert metadata["global"]["core:sample_rate"] == fm.RATE


def test_a_shorter_recording_is_padded_and_cuts_no_other(link, launch, tmp_path, rng):
    long = gaussian(rng, 9000)
    short = gaussian(rng, 100)
    files = [fm.save_recording(tmp_path / name, each) for name, each in (("a", short), ("b", long))]
    _, recorded = play(link, launch, tmp_path, f"--play {files[0]} {files[1]}", 9000)
    assert error_db(recorded[0], np.pad(short, (0, 8900))) < -21
    assert error_db(recorded[1], long) < -21


def test_the_channels_of_one_recording_repeat_for_a_terminal_that_comes_late(link, tmp_path, rng):
    both = gaussian(rng, 700, 2)
    file = fm.save_recording(tmp_path / "both", both)
    station = link.station(f"--play {file} --repeat --antennas 32")
    terminal = link.terminal(f"--antennas 32 --record-waveform {tmp_path}/out", user=1)
    plain = link.terminal("--antennas 32")
    assert plain.until(has_trouble("--record-waveform"))["scheme"] in ("", "waveform")
    terminal.until(lambda status: status["frames"] > 20)
    terminal.stop()
    assert len(station.stop()["users"]) == 2
    heard = np.fromfile(tmp_path / "out.sigmf-data", "c8")
    tags = Recording(tmp_path / "out").tags(0, len(heard))
    ((first, position),) = [(at, value) for at, key, value in tags if str(key) == "stream_position"]
    places = pmt.to_long(position) - first + np.flatnonzero(heard)
    assert error_db(heard[heard != 0], both[places % 700, 1]) < -15


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--modulation waveform", "name its recordings with --play"),
        ("--repeat", "name its recordings with --play"),
        ("--play slow --modulation qpsk", "drop --modulation"),
        ("--play slow --users 2", "--users is 2, but --play has signals for 1"),
        ("--play slow fast", "1,000 and 2,000 samples a second"),
        ("--play empty", "has no samples"),
        ("--play missing", "missing"),
        ("--play slow slow --antennas 1", "--users must be at most --antennas (1)"),
        ("--play fast --radio bits --device /dev/null", "give --symbol-rate 2666.666667 at both"),
    ],
)
def test_a_wrong_playlist_is_refused(flags, cause, link, tmp_path):
    for name, rate in (("slow", 1000), ("fast", 2000), ("empty", None)):
        fm.save_recording(tmp_path / name, np.ones(10), rate)
    (tmp_path / "empty.sigmf-data").write_bytes(b"")
    done = command(f"station --port {link.port} {flags}", check=False, cwd=tmp_path)
    assert done.returncode == 2
    assert cause in complaint(done.stderr)


def test_a_recording_at_another_rate_than_the_links_is_named(link, tmp_path):
    file = fm.save_recording(tmp_path / "slow", np.ones(10), 93750)
    done = command(f"station --port {link.port} --symbol-rate 250e3 --frames 2 --play {file}")
    assert (
        "play at 2 times their own speed; for real time, give --symbol-rate 125000" in done.stderr
    )


def test_a_terminal_refuses_one_name_for_both_recordings(link, tmp_path):
    flags = f"--record {tmp_path}/run --record-waveform {tmp_path}/run.sigmf-meta"
    terminal = link.terminal(flags)
    assert terminal.wait() == 2
    assert "both recordings have one name" in complaint(terminal.errors())
