# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands `station` and `terminal` on simulated radios."""

import inspect
import json
import resource
import signal
import socket

import h5py
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.cli import make_parser
from gnuradio.onebit.cli.services.flags import radio
from gnuradio.onebit.cli.services.station_command import _fill_in_defaults
from gnuradio.onebit.closed_loop.feedback import Feedback
from gnuradio.onebit.closed_loop.keys import make_key
from services import complaint, counted, crosses, has_trouble, inbox, is_served
from support import ROOT, command, command_json, gaussian, wait_until


def test_datagrams_reach_their_users_in_order_and_answers_come_back(link, rng):
    station = link.station()
    terminals = [link.terminal(user=user) for user in (0, 1)]
    datagrams = [[rng.bytes(size) for size in (1, 700, 2048) * 4] for _ in terminals]
    for user, terminal in enumerate(terminals):
        terminal.until(is_served)
        with inbox() as sender, inbox(link.exit + user) as receiver:
            for datagram in [bytes(2049), *datagrams[user]]:
                sender.sendto(datagram, ("127.0.0.1", link.udp + user))
            arrived = [receiver.recvfrom(4096) for _ in datagrams[user]]
            assert [datagram for datagram, _ in arrived] == datagrams[user]
            receiver.sendto(b"thanks", arrived[0][1])
            assert sender.recv(4096) == b"thanks"
    assert [terminal.stop()["packets"] for terminal in terminals] == [12, 12]
    last = station.stop()
    assert [user["sent_packets"] for user in last["users"]] == [12, 12]
    assert (last["bad_packets"], last["format_version"], station.errors()) == (2, 1, "")
    released = json.loads((ROOT / "tests/data/status-format-1.json").read_text())
    assert released["station"].keys() <= last.keys()
    assert released["station"]["users"][0].keys() <= last["users"][0].keys()
    assert released["terminal"].keys() <= terminals[0].status.keys()


def test_either_end_may_start_first_or_start_again(link, key):
    keyed = f"--key-file {key}"
    terminal = link.terminal(keyed)
    assert terminal.until(has_trouble("no station"))["snr_db"] is None
    with inbox(link.exit) as receiver:
        station = link.station(keyed)
        crosses(b"the terminal came first", link.udp, receiver)
        station.process.kill()
        stale = terminal.until(lambda status: status["packets"] and status["snr_db"] is None)
        assert (stale["scheme"], stale["symbols_per_second"]) == ("", None)
        station = link.station(keyed)
        crosses(b"a new station", link.udp, receiver)
        terminal.process.kill()
        station.until(lambda status: not status["users"][0]["present"])
        link.terminal(keyed)
        crosses(b"a new terminal", link.udp, receiver)


def test_the_gain_changes_while_they_run_and_they_need_no_keyboard(link):
    station = link.station("--gain -2")
    terminal = link.terminal()
    terminal.process.stdin.close()
    before = terminal.until(is_served)["snr_db"]
    station.type("loud")
    station.until(has_trouble("the gain stays: type a number, not 'loud'"))
    station.type("1e9")
    assert station.until(has_trouble("gain must be a number from -100 to 100"))["gain"] == -2
    station.type("-8")
    terminal.until(lambda status: abs((status["snr_db"] or 0) - before + 6) < 1)
    for end, number, gain in ((station, signal.SIGUSR2, -9), (terminal, signal.SIGUSR1, 1)):
        end.process.send_signal(number)
        end.until(lambda status, gain=gain: status["gain"] == gain)


def test_with_a_key_only_its_holders_get_in(link, key, tmp_path):
    make_key(tmp_path / "wrong")
    station = link.station(f"--key-file {key}")
    for flags in ("", f"--key-file {tmp_path}/wrong"):
        terminal = link.terminal(flags)
        assert (terminal.wait(), terminal.status["beacons"]) == (2, 0)
        (line,) = terminal.errors().splitlines()
        assert "give both ends the same --key-file" in line
    station.until(has_trouble("refused a terminal at 127.0.0.1"))
    with inbox(link.exit) as own:
        own.sendto(Feedback(0, 0, 0, np.ones(8)).pack(), ("127.0.0.1", link.port))
        station.until(lambda status: status["bad_feedback"] == 1)
        link.terminal(f"--key-file {key}")
        crosses(b"signed", link.udp, own)


def test_stray_bytes_on_the_stations_port_do_no_harm(link, rng):
    station = link.station()
    terminal = link.terminal()
    terminal.until(is_served)
    foreign = Feedback(0, 9, 0, gaussian(rng, 3)).pack()
    strays = [b"", bytes([8, 255, 255, 255, 255]), rng.bytes(60_000), foreign, foreign[:-1]]
    with inbox(link.exit) as own:
        for stray in strays:
            own.sendto(stray, ("127.0.0.1", link.port))
            with socket.create_connection(("127.0.0.1", link.port)) as caller:
                caller.sendall(stray)
        station.until(lambda status: status["bad_feedback"] >= len(strays))
        crosses(b"still there", link.udp, own)
    station.stop()


def test_a_killed_stations_log_holds_the_channel_and_feeds_a_sweep(link, tmp_path, rng):
    np.save(tmp_path / "true.npy", true := gaussian(rng, 1, 2, 8))
    perfect = "--radios gain_error_db=0 phase_error_deg=0 phase_drift_deg=0 timing_skew=0"
    channel = f"--channel-file {tmp_path}/true.npy --axes draws,users,antennas --scaling none"
    station = link.station(f"--log-channels {tmp_path}/H.h5 {channel} {perfect}")
    for terminal in [link.terminal(user=user) for user in (0, 1)]:
        terminal.until(is_served)
    enough = station.until()["soundings"] + 40
    station.until(lambda status: status["soundings"] > enough)
    wait_until(lambda: len(onebit.load_channels(tmp_path / "H.h5", 8)) >= enough - 20)
    while_running = len(onebit.load_channels(tmp_path / "H.h5", 8))
    station.process.kill()
    station.wait()

    rows = onebit.load_channels(tmp_path / "H.h5", 8)
    assert len(rows) >= while_running >= enough - 20
    with h5py.File(tmp_path / "H.h5", swmr=True) as log:
        assert (log.attrs["symbol_rate"], np.isnan(log.attrs["frequency"])) == (100e3, True)
        assert log["time"][-1] == pytest.approx(station.status["time"], abs=60)
        snr_db = np.nanmedian(log["snr_db"], axis=0)
    assert snr_db == pytest.approx(20 + 10 * np.log10(np.mean(abs(true[0]) ** 2, axis=1)), abs=1.5)
    rows = rows[rows.any(axis=2).all(axis=1)]
    norms = np.linalg.norm(rows, axis=2) * np.linalg.norm(true, axis=2)
    assert np.median(abs((rows * true.conj()).sum(axis=2)) / norms, axis=0).min() > 0.99
    line = "link --users 2 --antennas 8 --modulation qpsk --snr 20 --vectors 500 --channel-file"
    assert command_json(line, tmp_path / "H.h5")["ber"] < 0.01

    again = command(
        f"station --port {link.port} --udp {link.udp} --log-channels",
        tmp_path / "H.h5",
        check=False,
    )
    assert again.returncode == 2
    assert "H.h5 exists, and is never overwritten" in again.stderr


def test_a_recording_replays_the_packets_that_arrived(link, key, tmp_path):
    link.station(f"--key-file {key}")
    terminal = link.terminal(f"--record {tmp_path}/air.sigmf --key-file {key}")
    terminal.until(is_served)
    with inbox(link.exit) as receiver:
        receiver.sendto(b"on the record", ("127.0.0.1", link.udp))
        assert receiver.recv(4096) == b"on the record"
        live = terminal.stop()
    metadata = json.loads((tmp_path / "air.sigmf-meta").read_text())
    assert metadata["global"]["core:sample_rate"] == 400e3

    replay = f"terminal --radio {tmp_path}/air --symbol-rate 0 --udp {link.exit} --json"
    for flags in ("", f"--key-file {key}"):
        with inbox(link.exit) as receiver:
            replayed = json.loads(command(f"{replay} {flags}").stdout.splitlines()[-1])
            assert receiver.recv(4096) == b"on the record"
        assert replayed["packets"] == live["packets"]
    assert replayed["beacons"] == pytest.approx(live["beacons"], abs=2)
    for flags, code, cause in (
        ("--antennas 128", 1, "found no beacon"),
        (f"--record {tmp_path}/air", 2, "never overwritten"),
    ):
        done = command(f"{replay} {flags}", check=False)
        assert (done.returncode, cause in done.stderr) == (code, True)


def test_a_terminal_that_disagrees_with_its_station_says_so(link):
    link.station().until()
    for flags, cause in {
        "--antennas 16": "the station has --antennas 8, and this terminal 16",
        "--oversampling 2": "the station has --oversampling 4, and this terminal 2",
        "--user 2": "the station has users 0 to 1",
    }.items():
        terminal = link.terminal(flags)
        assert (terminal.wait(), cause in terminal.errors()) == (2, True)


def test_a_station_ends_after_its_frames(link):
    station = link.station("--frames 30 --modulation qpsk")
    assert station.wait() == 0
    assert (station.status["frames"], station.status["final"]) == (30, True)


def test_a_full_disk_ends_a_terminal_with_a_failure(link, tmp_path):
    terminal = link.terminal(f"--record {tmp_path}/air")
    terminal.until()
    resource.prlimit(terminal.process.pid, resource.RLIMIT_FSIZE, (10**6, 10**6))
    link.station()
    assert (terminal.wait(), terminal.status["final"]) == (1, True)
    assert "sigmf_sink failed" in complaint(terminal.errors())
    assert "Traceback" not in terminal.errors()


def test_a_limit_on_the_logs_size_ends_a_station_with_a_failure_and_a_whole_log(link, tmp_path):
    station = link.station(f"--log-channels {tmp_path}/H.h5")
    link.terminal()
    soundings = station.until(lambda status: status["soundings"])["soundings"]
    limit = (tmp_path / "H.h5").stat().st_size + 30_000
    resource.prlimit(station.process.pid, resource.RLIMIT_FSIZE, (limit, limit))
    assert (station.wait(), len(station.errors().splitlines())) == (1, 1)
    assert len(onebit.load_channels(tmp_path / "H.h5", 8)) >= soundings


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("station --device type=b200", "--device is for a radio; add --radio uhd"),
        ("terminal --frequency 920e6", "--frequency is for a radio"),
        ("terminal --radio rtlsdr", "must be simulated, uhd, soapy or a SigMF recording"),
        ("station --port 70000", "--port must be HOST:PORT"),
        ("terminal --station lab", "--station must be HOST:PORT"),
        ("station --key-file missing", "cannot use --key-file missing"),
        ("station --tun", "--tun needs the same --key-file at both ends; make one with"),
        ("terminal --tun", "--tun needs the same --key-file"),
        ("terminal --key-file lab.key --tun --tun-network 10.0.0.0/31", "must be large enough"),
        ("station --key-file lab.key --tun tun%d", "the TUN interface's name must be"),
        ("terminal --record missing/air", "its folder is missing"),
        ("station --users 0", "--users must be"),
    ],
)
def test_a_mistake_gets_one_line(line, cause, key, tmp_path):
    done = command(line, cwd=tmp_path, check=False)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert cause in done.stderr


def test_a_port_that_is_taken_is_named(link):
    with inbox(link.udp + 1):
        station = link.station()
        assert station.wait() == 2
    assert f"cannot listen for user 1's datagrams on 127.0.0.1:{link.udp + 1}" in station.errors()


@pytest.mark.parametrize(("more", "fate"), [("", "queued"), ("--max-wait 5", "dropped")])
def test_a_datagram_for_an_absent_user_waits_unless_max_wait_is_given(more, fate, link):
    station = link.station(more)
    station.until()
    with inbox() as sender:
        sender.sendto(b"for nobody", ("127.0.0.1", link.udp))
    arrived = station.until(lambda status: counted(status) == 1)["frames"]
    user = station.until(lambda status: status["frames"] > arrived + 70)["users"][0]
    assert user[f"{fate}_packets"] == 1


def test_the_commands_defaults_are_those_in_the_manual():
    arguments = make_parser().parse_args(["station"])
    _fill_in_defaults(arguments)
    station = vars(arguments)
    terminal = vars(make_parser().parse_args(["terminal"]))
    shared = {"antennas": 8, "oversampling": 4, "lo_offset": 0, "tun_network": "10.73.0.0/22"}
    at_station = {"port": 5560, "udp": 52000, "symbol_rate": 250e3, "max_age": 40}
    assert station.items() >= (shared | at_station).items()
    assert terminal.items() >= (shared | {"user": 0, "udp": 52100}).items()
    # Each kind of radio has its own.
    assert station["lead"] is None
    for block, lead in ((onebit.usrp_array, 0.02), (onebit.sign_writer, 0.01)):
        assert inspect.signature(block).parameters["lead"].default == lead


@pytest.mark.parametrize(
    ("flag", "allowed"),
    [
        ("--symbol-rate 0.5", "from 1 to 1e\\+09,"),
        ("--frequency -1", "from 0 to 1e\\+12,"),
        ("--lo-offset 2e9", "from -1e\\+09 to 1e\\+09,"),
    ],
)
def test_a_radios_settings_are_checked_before_it_is_opened(flag, allowed):
    line = "station --radio uhd --frequency 9e8 --symbol-rate 1e5 --oversampling 3"
    assert radio(make_parser().parse_args(line.split()))["sample_rate"] == 3e5
    with pytest.raises(ValueError, match=allowed):
        radio(make_parser().parse_args(f"{line} {flag}".split()))
