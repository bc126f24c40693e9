# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import pytest
import yaml
from support import ROOT, command_json, on_a_virtual_screen, run


def compile_changed(folder, name, **changes):
    flowgraph = yaml.safe_load((ROOT / f"examples/{name}.grc").read_text())
    for block in flowgraph["blocks"]:
        change = changes.get(block["name"], {})
        block["parameters"] |= change or {}
        if change is None:
            block["states"]["state"] = "disabled"
    (folder / f"{name}.grc").write_text(yaml.safe_dump(flowgraph))
    return run("grcc", "-o", folder, folder / f"{name}.grc").stdout


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("link", {"precoder": {"modulation": "'qpsk'"}}, "qpsk in precoder"),
        ("link", {"dac": {"phases": "8"}}, "phases is 4 in precoder, but 8 in dac"),
        ("link", {"dac": {"bits": "2"}}, "bits is 1 in precoder, but 2 in dac"),
        ("qam", {"mapper": {"pilots": "2", "coherence": "100"}}, "2 in mapper, but 0 in decision"),
        (
            "qam",
            {"decision": {"blind": "False"}, "coherence": {"value": "5"}, "monitor": None},
            "decision is told QAM's",
        ),
        ("ofdm", {"tagger": {"num_taps": "1"}}, "num_taps is 1 in tagger, but 4 in precoder"),
        ("link", {"tagger": {"num_taps": "2"}}, "num_taps is 2 in tagger, but 1 in precoder"),
    ],
)
def test_companion_warns_before_the_run_and_still_compiles(name, changes, expected, tmp_path):
    (message,) = [
        line
        for line in compile_changed(tmp_path, name, **changes).splitlines()
        if "warning:" in line
    ]
    assert expected in message
    assert (tmp_path / f"{name}.py").exists()


@pytest.mark.parametrize(
    ("name", "modulation"), [("link", "16psk"), ("link", "bpsk"), ("file_transfer", "8psk")]
)
def test_one_variable_changes_a_whole_example(name, modulation, tmp_path):
    changes = {"modulation": {"value": repr(modulation)}, "vectors": {"value": "300"}}
    output = (
        compile_changed(tmp_path, name, **changes)
        + run("python", f"{name}.py", cwd=tmp_path).stdout
    )
    assert not [line for line in output.splitlines() if "warning:" in line and "buffer" not in line]
    if name == "link":
        arguments = ["--modulation", modulation, "--vectors", "300"]
        counts = command_json("link", *arguments)
        assert f"{counts['bit_errors']} errors in {counts['bits']} bits" in output
    else:
        assert output.count(": 0 of") == 2


def test_an_example_takes_more_bits_and_an_amplifier(tmp_path):
    dac = {"bits": "3", "amplifier": "onebit.Rapp(-3)"}
    precoder = {"bits": "3", "algorithm": "None"}
    compile_changed(tmp_path, "link", precoder=precoder, dac=dac, vectors={"value": "300"})
    counts = command_json("link --vectors 300 --bits 3 --amplifier-backoff-db=-3")
    output = run("python", "link.py", cwd=tmp_path).stdout
    assert counts["bit_errors"] and f"{counts['bit_errors']} errors in {counts['bits']}" in output


def test_an_example_that_died_exits_with_a_failure(tmp_path):
    compile_changed(tmp_path, "link", precoder={"algorithm": "'zf-unquantized'"})
    done = run("python", "link.py", cwd=tmp_path, check=False)
    assert (done.returncode, "BER: no data" in done.stdout) == (1, True)
    assert "quantize=False" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("between", "parameters", "warns"),
    [
        ("blocks_keep_one_in_n", {"n": "2"}, False),
        ("blocks_keep_m_in_n", {"m": "1", "n": "2"}, False),
        ("mmse_resampler_xx", {"resamp_ratio": "2", "phase_shift": "0"}, False),
        ("blocks_multiply_const_vxx", {"const": "2"}, True),
        ("channels_channel_model", {}, True),
    ],
)
def test_oversampling_is_compared_only_across_blocks_known_to_keep_the_rate(
    between, parameters, warns, tmp_path
):
    place = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    chain = {
        "station": ("onebit_base_station", {"num_users": "1"}),
        "radios": ("onebit_simulated_radios", {"num_users": "1"}),
        "between": (between, parameters),
        "terminal": ("onebit_user_terminal", {"oversampling": "2"}),
    }
    flowgraph = {
        "options": {"parameters": {"id": "top", "generate_options": "no_gui"}, "states": place},
        "blocks": [
            {"name": name, "id": kind, "parameters": values, "states": place}
            for name, (kind, values) in chain.items()
        ],
        "connections": [[first, "0", second, "0"] for first, second in itertools.pairwise(chain)]
        + [["terminal", "feedback", "station", "feedback"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "top.grc").write_text(yaml.safe_dump(flowgraph))
    assert ("oversampling is" in run("grcc", "-o", tmp_path, tmp_path / "top.grc").stdout) == warns


def test_the_window_shows_what_disagrees(tmp_path):
    compile_changed(tmp_path, "live_link", tagger={"num_taps": "2"})
    program = f"""
import sys
sys.path.append({str(ROOT / "tests")!r})
from windows import expect
from live_link import live_link
graph = live_link()
graph.start()
graph.show()
alert = graph._monitor_win.alert
expect(lambda: "num_taps is 2 in channel_tagger, but 1 in onebit_precoder" in alert.text())
graph.stop()
graph.wait()
"""
    on_a_virtual_screen("python", "-c", program, cwd=tmp_path)
