# SPDX-License-Identifier: GPL-3.0-or-later
"""Both commands through the real gr-uhd and gr-soapy blocks, on the software radio."""

import json
import signal
import time

import numpy as np
import pytest
from gnuradio import onebit
from services import complaint, crosses, has_trouble, inbox, is_served
from software_radio import LEAD, SYMBOL_RATE
from support import command, wait_until

pytestmark = pytest.mark.own_network
TUNING = f"--frequency 920e6 --symbol-rate {SYMBOL_RATE}"
STATION = f"station --radio uhd {TUNING} --lead {LEAD} --gain 10"


def test_usrps_and_an_rtl_sdr_carry_datagrams_and_measure_the_air(air, launch, tmp_path):
    rtl_flags = f"--user 1 --udp 52101 --record {tmp_path}/rtl"
    terminals = [
        launch(f"terminal --radio uhd {TUNING} --lo-offset -1e6 --device", air.uhd(0)),
        launch(f"terminal --radio soapy {TUNING} {rtl_flags} --device", air.soapy(1, "rtlsdr")),
    ]
    assert terminals[0].until()["snr_db"] is None
    station = launch(
        f"{STATION} --lo-offset 2e6 --log-channels {tmp_path}/H.h5 --device", air.uhd()
    )
    for user in (0, 1):
        with inbox(52100 + user) as own:
            crosses(bytes([user]) * 1400, 52000 + user, own)
    assert (air["frequency"], air["oscillator"], air["timed_tunings"]) == (920e6, 922e6, 8)
    assert (air["buffer_bytes"], air["buffer_bytes"] * air["buffers"]) == (16384, 15 * 2**18)
    assert 0.5 < air["peak"] < 1

    before = terminals[0].until(is_served)["snr_db"]
    station.type("4")
    terminals[0].until(lambda status: abs((status["snr_db"] or 0) - before + 6) < 1)
    for terminal in terminals:
        terminal.process.send_signal(signal.SIGUSR2)
        terminal.until(lambda status: status["gain"] == 19)
    assert (station.stop()["gain"], air["gain"]) == (4, 4)
    assert all(terminal.stop()["packets"] for terminal in terminals)

    rows = onebit.load_channels(tmp_path / "H.h5", 8)
    true = air["channel"]
    rows = rows[rows.any(axis=2).all(axis=1)]
    norms = np.linalg.norm(rows, axis=2) * np.linalg.norm(true, axis=1)
    assert np.median(abs((rows * true.conj()).sum(axis=2)) / norms, axis=0).min() > 0.99
    metadata = json.loads((tmp_path / "rtl.sigmf-meta").read_text())
    assert metadata["global"]["core:sample_rate"] == 4 * SYMBOL_RATE
    assert metadata["captures"][0]["core:frequency"] == 920e6


def test_the_two_channels_of_one_board_serve_two_users_and_outlast_underflows(air, launch):
    station = launch(f"{STATION} --antennas 2 --device", air.uhd(channels=2))
    for user in (0, 1):
        flags = f"--antennas 2 --user {user} --udp {52100 + user}"
        launch(f"terminal --radio soapy {TUNING} {flags} --device", air.soapy(user))

    def stall():
        station.process.send_signal(signal.SIGSTOP)
        time.sleep(2 * LEAD)
        station.process.send_signal(signal.SIGCONT)

    def lose_a_packet():
        """Only the radio's report tells of this one."""
        air["drop_burst"] = 1

    with inbox(52100) as first, inbox(52101) as second:
        crosses(b"before", 52000, first)
        for fault in (stall, lose_a_packet):
            underflows = air["underflows"]
            bursts = air["bursts"]
            fault()
            wait_until(lambda b=bursts, u=underflows: air["bursts"] > b and air["underflows"] > u)
            station.until(has_trouble("samples were late"))
            crosses(fault.__name__.encode(), 52000, first)
            crosses(fault.__name__.encode(), 52001, second)
    assert station.stop()["restarts"] >= 2


def test_a_radio_that_cannot_do_what_is_asked_sends_nothing(air):
    def refusal(line, device):
        done = command(line, "--device", device, check=False)
        assert (done.returncode, done.stdout) == (2, ""), done.stderr
        assert "Traceback" not in done.stderr
        return complaint(done.stderr)

    air["reference_missing"] = 1
    for flags, cause in {
        "--symbol-rate 240e3": "runs at 941,176 samples a second, not 960,000",
        "--gain 41": "gain must be a number from 0 to 40 on this radio",
        "--frequency 920": "frequency must be a number from 7e+07 to 6e+09 on this radio",
        "--lo-offset 15e6": "tunes to 925,000,000 Hz, not 920,000,000",
        "--clock external": "board 0 does not lock to its external reference",
    }.items():
        assert cause in refusal(f"{STATION} {flags}", air.uhd())
    for line in ("station --radio uhd", "terminal --radio uhd"):
        assert "--radio uhd needs --frequency" in refusal(line, air.uhd())
    assert "--snr is for simulated radios" in refusal(f"{STATION} --snr 3", air.uhd())
    assert "has only 2 channels; lower --antennas" in refusal(STATION, air.uhd(channels=2))
    assert "cannot set up the radio" in refusal(STATION, "type=soapy,driver=software")
    for driver, device in (("uhd", air.uhd()), ("soapy", air.soapy())):
        terminal = f"terminal --radio {driver} {TUNING}"
        assert "makes only 20,000 samples a second" in refusal(terminal, f"{device},rate=2e4")
        coarse = f"{device},step=3e7"
        assert "tunes to 930,000,000 Hz, not 920,000,000" in refusal(terminal, coarse)
        assert "frequency must be" in refusal(f"{terminal} --frequency 920", device)
        assert "cannot set up the radio" in refusal(terminal, device.replace("air=", "sky="))
    assert air["samples_sent"] == 0


def test_receivers_that_cannot_make_the_rate_are_resampled(air, launch, tmp_path):
    """One divides a clock of 15.36 MHz, as an X410 does, and one has a fixed rate, as an Airspy."""
    launch(f"{STATION} --device", air.uhd())
    launch(f"terminal --radio uhd {TUNING} --device", f"{air.uhd(0)},clock=15.36e6")
    flags = f"--user 1 --udp 52101 --record {tmp_path}/air"
    fixed = launch(f"terminal --radio soapy {TUNING} {flags} --device", f"{air.soapy(1)},rate=25e4")
    for user in (0, 1):
        with inbox(52100 + user) as own:
            crosses(bytes([user]) * 1400, 52000 + user, own)
    fixed.stop()
    metadata = json.loads((tmp_path / "air.sigmf-meta").read_text())
    assert metadata["global"]["core:sample_rate"] == 4 * SYMBOL_RATE


def test_a_hackrf_runs_fast_and_keeps_its_amplifier_off(air):
    receiver = onebit.radio_receiver("soapy", air.soapy(driver="hackrf"), 1e6, 920e6)
    assert (receiver.radio_rate(), receiver.gain(), air["amplifier"]) == (8e6, 51, 0)
    for gain in range(103):
        receiver.set_gain(gain)
        assert air["amplifier"] == 0 and abs(air["gain"] - gain) <= 1
    with pytest.raises(ValueError, match="from 0 to 102 on this radio"):
        receiver.set_gain(103)


def test_a_lost_reference_or_a_dead_receiver_ends_its_command_with_a_failure(air, launch):
    station = launch(f"{STATION} --clock external --device", air.uhd())
    terminal = launch(f"terminal --radio soapy {TUNING} --device", air.soapy())
    terminal.until(is_served)
    air["reference_missing"] = 1
    air["receivers_dead"] = 1
    assert (station.wait(), terminal.wait()) == (1, 1)
    assert "board 0 has lost its reference" in complaint(station.errors())
    assert "the radio has stopped streaming" in complaint(terminal.errors())
    assert terminal.status["final"]
    assert terminal.status["snr_db"] is None
