# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import time

import nbclient
import nbformat
import numpy as np
import pandas
import pytest
import warm_start
import yaml
from scipy.io import wavfile
from services import free_ports
from support import ROOT, command_json, gaussian, on_a_virtual_screen, run, wait_until

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
WINDOWS = [path.stem for path in EXAMPLES if "generate_options: qt_gui" in path.read_text()]
DRIVER = sys.executable, ROOT / "tests/project/drive_example.py"


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    assert "gr-onebit warning" not in run("grcc", "-o", folder, *EXAMPLES, cold=True).stdout
    return folder


def run_example(folder, name, *arguments):
    return run(sys.executable, f"{name}.py", *arguments, cwd=folder).stdout


def counts(output):
    return tuple(map(int, re.search(r"(\d+) errors in (\d+) bits", output).groups()))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_compiles_and_states_its_purpose(example, compiled):
    compile((compiled / f"{example.stem}.py").read_text(), example.stem, "exec")
    assert yaml.safe_load(example.read_text())["options"]["parameters"]["description"]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("link", "--vectors 5000"),
        ("qam", "--modulation 16qam --users 16 --snr 13 --vectors 2000"),
        ("phases", "--phases 8 --users 16 --snr 8 --vectors 2000"),
        ("ofdm", "--subcarriers 32 --taps 4 --users 8 --antennas 64 --snr 9 --vectors 3200"),
        (
            "ofdm_qam",
            "--subcarriers 128 --used 76 --taps 4 --users 8 --antennas 64 --snr 9 "
            "--vectors 7600 --modulation 16qam --algorithm amp --blind",
        ),
    ],
)
def test_an_example_counts_what_the_link_command_counts(name, line, compiled):
    results = command_json(f"link {line}")
    assert 0 < results["ber"] < 2e-3
    if name in WINDOWS:
        vectors = re.search(r"--vectors (\d+)", line)[1]
        output = on_a_virtual_screen(*DRIVER, name, vectors, cwd=compiled).stdout
    else:
        output = run_example(compiled, name)
    assert counts(output) == (results["bit_errors"], results["bits"])


def test_the_tagger_reads_a_channel_file_in_grc(tmp_path):
    np.savez(tmp_path / "H.npz", H=gaussian(np.random.default_rng(0), 128, 32, 7) * 1e-4)
    flowgraph = yaml.safe_load((ROOT / "examples/link.grc").read_text())
    parameters = {block["name"]: block["parameters"] for block in flowgraph["blocks"]}
    parameters["tagger"] |= {"source": "file", "channel_file": str(tmp_path / "H.npz")}
    parameters["vectors"]["value"] = "300"
    (tmp_path / "link.grc").write_text(yaml.safe_dump(flowgraph))
    run("grcc", "-o", tmp_path, tmp_path / "link.grc")
    results = command_json("link --vectors 300 --channel-file", tmp_path / "H.npz")
    assert counts(run_example(tmp_path, "link")) == (results["bit_errors"], results["bits"])


def test_a_users_own_precoder_beats_zero_forcing(compiled):
    errors, bits = counts(run_example(compiled, "own_precoder"))
    plain = command_json("link --users 8 --antennas 64 --modulation qpsk --snr 5 --algorithm zf")
    assert bits == 32_000
    assert errors / bits < plain["ber"] / 2


def test_each_user_receives_its_own_file_byte_for_byte(compiled, tmp_path):
    contents = [np.random.default_rng(0).bytes(5001), bytes(1234)]
    for user, content in enumerate(contents):
        (tmp_path / f"{user}").write_bytes(content)
    output = run_example(
        compiled, "file_transfer", "--file-0", tmp_path / "0", "--file-1", tmp_path / "1"
    )
    assert "user 0: 0 of 5001 bytes differ" in output
    assert [(compiled / f"received_{user}").read_bytes() for user in (0, 1)] == contents


def test_a_stock_code_delivers_a_file_where_the_uncoded_link_errs(compiled, tmp_path):
    content = np.random.default_rng(0).bytes(20_001)
    (tmp_path / "file").write_bytes(content)
    assert "0 of 20001 bytes differ" in run_example(compiled, "coded", "--path", tmp_path / "file")
    assert (compiled / "received").read_bytes() == content
    again = run(sys.executable, "coded.py", "--path", "received", cwd=compiled, check=False)
    assert (again.returncode, "choose another --output" in again.stderr) == (1, True)
    assert (compiled / "received").read_bytes() == content
    assert command_json("link --algorithm amp --snr 7")["ber"] > 0.03


def test_a_stock_modem_delivers_its_packets_with_fit_and_not_with_zero_forcing(compiled):
    def arrived(*arguments):
        output = run_example(compiled, "stock_modem", *arguments)
        assert "onebit_precoder :warning" not in output
        return [int(count) for count in re.findall(r"(\d+) of its 500", output)]

    assert arrived() == pytest.approx([500, 500], abs=5)
    assert arrived("--algorithm", "zf") == pytest.approx([0, 0], abs=5)


def test_a_5g_slot_of_256_qam_crosses_urban_echoes(channels_dir):
    arguments = ["--algorithms", "fit", "--iterations", 2]
    arguments += ["--channel-file", channels_dir / "sionna_umi_taps.npy"]
    output = run(sys.executable, ROOT / "examples/nr_slot.py", *arguments).stdout
    assert float(re.search(r"at worst ([\d.]+)%", output)[1]) == pytest.approx(1.9, abs=0.4)
    assert "8 of 8 transport blocks" in output


def test_each_place_hears_its_own_fm_station(compiled, tmp_path):
    """The files differ in rate, sample type and channels; the third station keeps its tune."""
    tones = [np.sin(2 * np.pi * f * np.arange(r) / r) for f, r in ((1000, 44100), (2000, 8000))]
    wavfile.write(tmp_path / "0.wav", 44100, np.int16(3e4 * np.c_[tones[0], tones[0]]))
    wavfile.write(tmp_path / "1.wav", 8000, np.uint8(128 + 127 * tones[1]))
    program = f"""
import json, os, time, fm_stations, numpy as np
from gnuradio import blocks
from PyQt5 import Qt
application = Qt.QApplication([])
graph = fm_stations.fm_stations(audio_device="null", wav_files="{tmp_path}/0.wav,{tmp_path}/1.wav")
graph.connect(graph.radio, sink := blocks.vector_sink_f())
graph.start()
heard = {{}}
for algorithm, place in [("fit", place) for place in range(5)] + [("zf", 0)]:
    graph.set_algorithm(algorithm)
    graph.set_place(place)
    # Past what the buffers hold.
    enough = sink.nitems_read(0) + 72000
    while sink.nitems_read(0) < enough:
        application.processEvents()
        time.sleep(0.02)
    # A median, since the moment is the host's choice and may hold the seam of a looped file.
    readings = []
    for piece in np.reshape(sink.data()[-5 * 4800 :], (5, 4800)):
        power = abs(np.fft.rfft(np.hanning(4800) * piece)) ** 2
        peak = power.argmax()
        tone = power[max(peak - 5, 0) : peak + 6].sum()
        readings.append([10 * peak, 10 * np.log10(tone / (power.sum() - tone))])
    heard[f"{{algorithm}} {{place}}"] = np.median(readings, axis=0).tolist()
print(json.dumps(heard), flush=True)
os._exit(0)
"""
    output = on_a_virtual_screen(sys.executable, "-c", program, cwd=compiled).stdout
    heard = json.loads(output.splitlines()[-1])
    assert [heard[place][0] for place in ("fit 0", "fit 1", "zf 0")] == [1000, 2000, 1000]
    assert heard["fit 2"][0] == pytest.approx(275, abs=65)
    assert min(heard["fit 0"][1], heard["fit 1"][1]) > 35
    assert heard["fit 0"][1] - heard["zf 0"][1] == pytest.approx(12, abs=4)
    assert max(heard["fit 3"][1], heard["fit 4"][1]) < 10


def test_the_notebook_runs_and_shows_its_sweep(tmp_path):
    notebook = nbformat.read(ROOT / "examples/own_precoder.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = notebook.cells[3].outputs[-1].data
    assert (
        shown["text/plain"] == "<SweepResult: corrected zf, zf, nl1p, amp against snr_db, 32 rows>"
    )
    assert (shown["text/html"].count("<tr>"), shown["text/html"].count("<img")) == (33, 1)
    assert (tmp_path / "ber.pdf").read_bytes().startswith(b"%PDF")


def test_the_results_section_has_its_figures_and_its_conclusions(tmp_path):
    notebook = nbformat.read(ROOT / "examples/results_section.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output.data for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output for output in outputs) == 4
    for name in ("results.pdf", "sum-rate.pdf", "efficiency.pdf", "coded.pdf"):
        assert b"/Type3" not in (tmp_path / name).read_bytes()
    table = pandas.read_csv(tmp_path / "section.csv").set_index(["algorithm", "dac_bits", "snr_db"])
    fit, zf = table.loc["fit"], table.loc["zf"]
    assert fit.ber[2, 12] < zf.ber[3, 12] and fit.ber[1, 12] < zf.ber[1, 12] / 10
    assert fit.efficiency[1, 8] > fit.efficiency[2, 8] > zf.efficiency[4, 8]
    assert fit.bler[1, -2] > 0.9 and fit.bler[1, 5] < 0.01 < fit.ber[1, 5]
    assert fit.bler[4, 2] < fit.bler[2, 2] < fit.bler[1, 2]


def link_counts(algorithm):
    results = command_json(f"link --users 16 --snr 9 --vectors 2000 --algorithm {algorithm}")
    return results["bit_errors"], results["bits"]


def test_two_processes_over_zeromq_count_what_one_process_counts(compiled):
    address = f"tcp://127.0.0.1:{free_ports(1)[0]}"
    with warm_start.Popen(
        [sys.executable, "zmq_transmitter.py", "--address", address], cwd=compiled
    ) as transmitter:
        try:
            output, again = (
                run_example(compiled, "zmq_channel", "--address", address) for _ in range(2)
            )
        finally:
            transmitter.kill()
    assert counts(output) == link_counts("amp")
    assert counts(again) == pytest.approx(counts(output), rel=0.5)


def test_a_replayed_recording_counts_what_the_live_link_counts(compiled):
    run_example(compiled, "record")
    assert "never overwritten" in run(sys.executable, "record.py", cwd=compiled, check=False).stderr
    run_example(compiled, "record", "--overwrite", 1)
    assert counts(run_example(compiled, "replay")) == link_counts("amp:effort=high")


@pytest.fixture
def three_processes(compiled, key):
    """Yields, for each user, the station's UDP address, the receiving socket and the terminal."""
    feedback, *ports = free_ports(3)
    with contextlib.ExitStack() as stack:

        def launch(name, **flags):
            words = [f"--{flag.replace('_', '-')}={value}" for flag, value in flags.items()]
            line = [sys.executable, f"{name}.py", f"--feedback-address={feedback}", *words]
            line += [f"--key-file={key}"]
            process = warm_start.Popen(
                line, cwd=compiled, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
            )
            stack.callback(stack.enter_context(process).kill)
            return process

        inboxes = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in ports]
        for inbox in inboxes:
            inbox.bind(("127.0.0.1", 0))
            inbox.settimeout(60)
        launch("testbed_station", udp_port=ports[0])
        users = []
        for user, (port, inbox) in enumerate(zip(ports, inboxes, strict=True)):
            own = {"udp_port": inbox.getsockname()[1]}
            users.append((("127.0.0.1", port), inbox, launch("testbed_terminal", user=user, **own)))
        yield users


def test_udp_datagrams_cross_three_processes(three_processes):
    """A terminal that stalls, as on a busy host, must delay its datagrams and lose none."""
    rng = np.random.default_rng(0)
    for station, inbox, terminal in three_processes:

        def answered(station=station, inbox=inbox):
            inbox.sendto(b"hello", station)
            return select.select([inbox], [], [], 0.5)[0]

        wait_until(answered)
        datagrams = [rng.bytes(size) for size in (1, 700, 1500) * 12]
        terminal.send_signal(signal.SIGSTOP)
        for datagram in datagrams:
            inbox.sendto(datagram, station)
            time.sleep(0.04)
        terminal.send_signal(signal.SIGCONT)
        for datagram in datagrams:
            while (received := inbox.recv(2000)) == b"hello":
                pass
            assert received == datagram
        terminal.terminate()
        assert ", 0 lost;" in terminal.communicate(timeout=60)[0]
        assert terminal.returncode == 0


@pytest.mark.parametrize("trial", ["live_link", "testbed", "fm_testbed", "echoes", "room"])
def test_an_examples_window(trial, compiled):
    on_a_virtual_screen(*DRIVER, trial, cwd=compiled)


def test_the_windows_fit_a_small_screen_under_a_dark_theme(compiled):
    without_radios = [name for name in WINDOWS if not name.endswith("_receiver")]
    assert {"qam", "ofdm", "ofdm_qam"} < set(without_radios)
    on_a_virtual_screen(*DRIVER, "small_screen", *without_radios, size="800x480", cwd=compiled)


def test_no_example_has_a_stock_block_that_leaks_or_overwrites():
    kinds = {
        block["id"] for path in EXAMPLES for block in yaml.safe_load(path.read_text())["blocks"]
    }
    assert not kinds & {"network_socket_pdu", "network_tuntap_pdu", "blocks_file_sink"}


def test_every_example_without_a_window_keeps_its_terminal_open():
    for text in (path.read_text() for path in EXAMPLES):
        assert ("wait_before_closing" in text) == ("generate_options: no_gui" in text)


@pytest.mark.parametrize(
    ("shell_line", "waits"),
    [("exec {}", True), (": ; {}", True), ("{}; true", False)],
    ids=["its own terminal", "through a shell", "among other commands"],
)
def test_only_a_terminal_that_would_close_waits_for_enter(shell_line, waits, compiled):
    keyboard, screen = os.openpty()
    line = ["sh", "-c", shell_line.format(f"{sys.executable} own_precoder.py")]
    terminal = {"stdin": screen, "stdout": screen, "start_new_session": True}
    with warm_start.Popen(
        line, cwd=compiled, env=os.environ | {"DISPLAY": ":9"}, stderr=screen, **terminal
    ) as flowgraph:
        os.close(screen)
        shown = b""
        try:
            with contextlib.suppress(OSError):  # The terminal has closed.
                while b"Press Enter" not in shown and select.select([keyboard], [], [], 60)[0]:
                    shown += os.read(keyboard, 4096)
                assert flowgraph.poll() is None
                os.write(keyboard, b"\n")
            assert flowgraph.wait(60) == 0
        finally:
            flowgraph.kill()
            os.close(keyboard)
    assert b" errors in " in shown
    assert (b"Press Enter" in shown) == waits
