# SPDX-License-Identifier: GPL-3.0-or-later
import json
import math
from dataclasses import replace

from gnuradio.onebit.closed_loop.alarms import Alarm
from gnuradio.onebit.closed_loop.link_meter import Counts, LinkStatus
from gnuradio.onebit.closed_loop.status import StationStatus, TerminalStatus, UserStatus
from gnuradio.onebit.closed_loop.status_text import StationText, TerminalText
from support import ROOT

LINK = LinkStatus("64qam 5/6", 20.6, 3.66, Counts(packets=80, lost=3, damaged_frames=4))
ALARMS = (Alarm("the samples clip", "lower the gain"),)
TERMINAL = TerminalStatus(
    user=1,
    snr_db=19.4,
    carrier_offset=0.1,
    link=LINK,
    beacons=300,
    frames=295,
    lost_frames=2,
    damaged_frames=9,
    bits=4000,
    bit_errors=7,
    packets=1200,
    lost_packets=5,
    bad_packets=6,
    dropped_packets=8,
    alarms=ALARMS,
)
SERVED = UserStatus(
    user=0,
    present=True,
    link=LINK,
    sent_packets=90,
    lost_packets=3,
    dropped_packets=2,
    queued_packets=1,
)
ABSENT = replace(SERVED, user=1, present=False, link=LinkStatus(recent=Counts(dropped=2)))
STATION = StationStatus(
    users=(SERVED, ABSENT),
    has_acks=True,
    frames=1000,
    bad_feedback=2,
    bad_packets=3,
    dropped_returns=4,
    restarts=6,
    soundings=7,
    alarms=ALARMS,
)
RATE = {"symbols_per_second": 250e3}
LINK_KEYS = {"scheme": "64qam 5/6", "sinr_db": 20.6, "goodput": 3.66, "bits_per_second": 915e3}


def test_the_documents_have_the_released_keys_with_their_own_figures():
    released = json.loads((ROOT / "tests/data/status-format-1.json").read_text())
    of_the_command = {"format_version", "version", "time", "seconds", "final", "gain"}
    for name, status in (("terminal", TERMINAL), ("station", STATION)):
        document = replace(status, **RATE).document()
        assert released[name].keys() - of_the_command <= document.keys()
        assert document["troubles"] == ["the samples clip; lower the gain"]
        for key in (document.keys() & vars(status).keys()) - {"users", *RATE}:
            assert document[key] == getattr(status, key)
    assert replace(TERMINAL, **RATE).document().items() >= LINK_KEYS.items()
    counts = {"sent_packets": 90, "lost_packets": 3, "dropped_packets": 2, "queued_packets": 1}
    user = {"user": 0, "present": True, "waveform": None}
    assert document["users"][0] == user | LINK_KEYS | counts


def test_a_terminals_line():
    assert TerminalText(TERMINAL).line() == (
        "SNR 19.4 dB, offset +0.100; 295 frames, 2 lost; now 64qam 5/6, SINR 20.6 dB, goodput 3.66 "
        "bits a symbol, 3 of 83 packets lost, 4 frames damaged; the samples clip"
    )


def test_only_frames_without_packets_give_a_ber():
    def line(**counts):
        link = LINK._replace(recent=Counts(bits=4000, bit_errors=6, **counts))
        return TerminalText(replace(TERMINAL, link=link)).line()

    assert "; BER 1.50e-03; " in line()
    assert "BER" not in line(packets=1, lost=1)


def test_a_terminals_screen():
    assert TerminalText(replace(TERMINAL, **RATE)).screen() == [
        "signal   SNR 19.4 dB, offset +0.100",
        "user 1   64qam 5/6, SINR 20.6 dB, goodput 3.66 bits a symbol, 915 kbit/s, 3 of 83 packets "
        "lost, 4 frames damaged",
        "in all   295 frames, 2 lost; 1,200 packets arrived, 5 lost, 8 dropped, 6 ignored",
    ]
    silent = replace(TERMINAL, snr_db=math.nan, link=LinkStatus())
    assert TerminalText(silent).screen()[:2] == ["signal   none", "user 1   no frames"]


def test_a_windows_levels():
    assert TerminalText(TERMINAL).levels() == "SNR 19 dB; SINR in its beam 21 dB"
    assert TerminalText(replace(TERMINAL, link=LinkStatus())).levels() == "SNR 19 dB"


def test_a_stations_lines():
    assert StationText(STATION).lines([1]) == [
        "user 1: no feedback; no frames, 2 packets dropped",
        "the samples clip",
    ]


def test_a_stations_screen():
    waiting = replace(ABSENT, user=2, present=True, lost_packets=math.nan)
    totals, table = StationText(replace(STATION, users=(SERVED, ABSENT, waiting), **RATE)).screen()
    assert totals == (
        "1,000 frames, 7 soundings logged, 6 underflows, 5 datagrams ignored, "
        "4 dropped on their way back"
    )
    assert table.splitlines() == [
        "user  link         SINR dB   kbit/s  packets sent     lost  dropped  queued",
        "   0  64qam 5/6      20.60      915            90        3        2       1",
        "   1  no feedback  no data  no data            90        3        2       1",
        "   2  waiting      no data  no data            90  no data        2       1",
    ]
