# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of released stations' frames are still understood. The files never change."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import bytes_of
from scipy import signal
from services import free_ports, inbox
from support import ROOT, command, error_db, running, source, stream, wait_until

DATA = ROOT / "tests/data"


def recorded(name):
    samples = np.fromfile(DATA / f"air-format-{name}.ci8", np.int8).astype("f4").view("c8")
    return samples[:, None] / np.float32(200)


@pytest.mark.parametrize(
    ("name", "release"), [(1, b"1.2"), (2, b"1.2"), (3, b"1.3"), (4, b"1.3"), ("4-signed", b"1.3")]
)
def test_a_terminal_delivers_the_packets_of_a_recorded_station(name, release):
    graph = gr.top_block()
    terminal = onebit.user_terminal(0, 8, oversampling=2)
    graph.connect(source(recorded(name)), terminal)
    graph.msg_connect(terminal, "data", store := blocks.message_debug(), "store")
    with running(graph):
        wait_until(lambda: store.num_messages() == 2)
    packets = [bytes_of(store.get_message(index)) for index in range(2)]
    assert packets == [b"held since " + release, bytes(range(256)) * 8]


def test_a_terminal_delivers_the_waveform_of_a_recorded_station():
    terminal = onebit.user_terminal(0, 8, "waveform", oversampling=2)
    received, _ = stream(recorded(5), terminal)
    assert error_db(received[:, 0], 3 * np.exp(2j * np.pi * (np.arange(5000) / 300) ** 2)) < -15


def test_a_signed_recording_replays_with_its_own_key_alone(key, tmp_path):
    (tmp_path / "air.sigmf-data").symlink_to(DATA / "air-format-4-signed.ci8")
    (tmp_path / "air.sigmf-meta").write_text('{"global": {"core:datatype": "ci8"}}')
    line = f"terminal --radio {tmp_path}/air --oversampling 2 --udp {free_ports(1)[0]} --json"

    def packets():
        return json.loads(command(line, "--key-file", key).stdout.splitlines()[-1])["packets"]

    assert packets() == 0
    key.write_text("the key of a recording in the tests")
    assert packets() == 2


def test_a_curve_over_the_closed_loop_opens_whole():
    stored = json.loads((DATA / "sweep-format-4-loop.json").read_text())
    result = onebit.load_sweep(DATA / "sweep-format-4-loop.json")
    assert result.rows == stored["rows"]
    assert list(result.curve("fit", "goodput")) == [row["goodput"] for row in stored["rows"]]


@pytest.mark.parametrize("version", [1, 2])
def test_the_command_replays_them_as_datagrams_unless_it_has_a_key(version, key, tmp_path):
    (tmp_path / "air.sigmf-data").symlink_to(DATA / f"air-format-{version}.ci8")
    (tmp_path / "air.sigmf-meta").write_text('{"global": {"core:datatype": "ci8"}}')
    with inbox() as program:
        line = f"terminal --radio {tmp_path}/air --oversampling 2 --udp {program.getsockname()[1]}"
        keyed = json.loads(command(f"{line} --json --key-file", key).stdout.splitlines()[-1])
        command(line)
        assert [program.recv(4096) for _ in range(2)] == [b"held since 1.2", bytes(range(256)) * 8]
    assert (keyed["packets"], keyed["bad_packets"]) == (0, 2)
    assert "replay without one" in str(keyed["troubles"])


@pytest.mark.parametrize(
    ("rate", "more", "recorder"),
    [(1.024e6, "", "rtl"), (204.8e3, "--symbol-rate 50e3", "rtl"), (2e6, "", "gr-onebit 1.2.0")],
)
def test_a_replay_follows_the_rate_that_a_recording_states(rate, more, recorder, tmp_path):
    samples = 200 * recorded(2)[:, 0]
    if recorder == "rtl":
        samples = signal.resample_poly(np.r_[samples, np.zeros(1000)], 256, 125)
    samples.astype("c8").tofile(tmp_path / "air.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:recorder": recorder}
    (tmp_path / "air.sigmf-meta").write_text(json.dumps({"global": fields}))
    with inbox() as program:
        line = f"terminal --radio {tmp_path}/air --oversampling 2 --udp {program.getsockname()[1]}"
        command(f"{line} {more}")
        assert program.recv(4096) == b"held since 1.2"
    refused = command(f"{line} --symbol-rate 1e7", check=False)
    assert refused.returncode == 2 and "samples a second, and needs 1.5 to" in refused.stderr
