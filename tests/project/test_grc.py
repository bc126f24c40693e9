# SPDX-License-Identifier: GPL-3.0-or-later
import inspect
import itertools
import re
import sys

import numpy as np
import pytest
import yaml
from gnuradio import gr, onebit
from gnuradio.grc.core.Config import Config
from gnuradio.grc.core.platform import Platform
from support import ROOT, gaussian, run

DEFINITIONS = sorted((ROOT / "grc").glob("*.block.yml"))


@pytest.mark.parametrize("path", DEFINITIONS, ids=lambda path: path.name)
def test_every_block_has_help_checks_and_real_callbacks(path):
    definition = yaml.safe_load(path.read_text())
    block = getattr(onebit, definition["id"].removeprefix("onebit_"))
    assert re.fullmatch(r"\[One-Bit Precoding\]/[\w ]+", definition["category"])
    if "inputs" in definition or "outputs" in definition:
        assert [check for check in definition["asserts"] if "_review" not in check]
        assert "Tags:" in definition["documentation"]
    for callback in definition["templates"].get("callbacks", []):
        assert hasattr(block, re.match(r"onebit.try_setting\(self.\$\{id\}.(\w+),", callback)[1])


def test_the_menu_offers_every_algorithm():
    definition = yaml.safe_load((ROOT / "grc/onebit_onebit_precoder.block.yml").read_text())
    menu = next(entry for entry in definition["parameters"] if entry["id"] == "algorithm")
    assert menu["options"] == ["None", *map(repr, onebit.algorithms())]


def test_grc_refuses_a_parameter_out_of_range(tmp_path):
    (tmp_path / "bad.grc").write_text(
        (ROOT / "examples/link.grc").read_text().replace("value: '32'", "value: '513'")
    )
    done = run("grcc", "-o", tmp_path, tmp_path / "bad.grc", check=False)
    assert done.returncode != 0
    assert "num_users <= 512" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "change", "cures"),
    [
        ("link", ("8psk", "16qam"), ["QAM Mapper", "QAM Decision"]),
        ("qam", ("16qam", "qpsk"), ["PSK Mapper", "PSK Decision"]),
    ],
)
def test_the_wrong_kind_of_modulation_names_the_right_block(name, change, cures, tmp_path):
    (tmp_path / "bad.grc").write_text((ROOT / f"examples/{name}.grc").read_text().replace(*change))
    done = run("grcc", "-o", tmp_path, tmp_path / "bad.grc", check=False)
    output = done.stdout + done.stderr
    sentence = rf"\tFor {change[1]}, use a ([\w ]+) in place of this block\."
    assert sorted(re.findall(sentence, output)) == sorted(cures)
    assert done.returncode != 0 and "Assertion" not in output


def test_a_setting_that_is_not_at_its_default_shows_on_the_canvas():
    offered = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
    taken = offered.keys() & inspect.signature(Config).parameters.keys()
    platform = Platform(**{name: offered[name] for name in taken})
    platform.build_library([str(ROOT / "grc"), f"{gr.prefix()}/share/gnuradio/grc/blocks"])
    others = {"raw": "[3]", "real": "0.123", "int": "7", "bool": "not {}"}
    hidden = []
    for definition in (yaml.safe_load(path.read_text()) for path in DEFINITIONS):
        flowgraph = platform.make_flow_graph()
        block = flowgraph.new_block(definition["id"])
        if "source" in block.params:
            block.params["source"].set_value("file")
        for entry in definition["parameters"]:
            setting = block.params[entry["id"]]
            usual = setting.value
            block.rewrite()
            if setting.hide == "part" and setting.dtype != "gui_hint":
                choices = [choice for choice in setting.options if choice != usual]
                setting.set_value([*choices, others.get(setting.dtype, "x").format(usual)][0])
                block.rewrite()
                hidden.append((block.key, entry["id"], setting.hide))
                setting.set_value(usual)
    assert len(hidden) > 80
    assert [found for found in hidden if found[2] != "none"] == []


def blocks_of(parts):
    return [
        {
            "name": name,
            "id": kind,
            "parameters": {key: str(value) for key, value in parameters.items()},
            "states": {"state": "enabled"},
        }
        for name, (kind, parameters) in parts.items()
    ]


def measured_db(chain, meter, tmp_path):
    """Compiles and runs a chain of blocks, with a meter from its block "sent" to its last."""
    flowgraph = yaml.safe_load((ROOT / "examples/link.grc").read_text())
    others = {
        "meter": ("onebit_evm_meter", meter),
        "report": (
            "snippet",
            {"section": "main_after_stop", "code": "print(self.meter.sinr_db())"},
        ),
    }
    flowgraph["blocks"] = blocks_of(chain | others)
    flowgraph["connections"] = [[a, "0", b, "0"] for a, b in itertools.pairwise(chain)]
    flowgraph["connections"] += [["sent", "0", "meter", "0"], [list(chain)[-1], "0", "meter", "1"]]
    (tmp_path / "link.grc").write_text(yaml.safe_dump(flowgraph))
    assert "gr-onebit warning" not in run("grcc", "-o", tmp_path, tmp_path / "link.grc").stdout
    output = run(sys.executable, tmp_path / "link.py").stdout
    return float(output.split()[-1])


@pytest.mark.parametrize("has_packer", [True, False])
def test_a_waveform_crosses_packed_bits_to_the_meter_in_a_compiled_flowgraph(has_packer, tmp_path):
    users = {"num_users": 4}
    antennas = {"num_antennas": 33}
    chain = {
        "noise": ("analog_noise_source_x", {"seed": 1}),
        "join": ("blocks_stream_to_vector", {"num_items": 4}),
        "sent": ("blocks_head", {"num_items": 2000, "vlen": 4}),
        "tagger": ("onebit_channel_tagger", users | antennas | {"coherence": 200}),
        "precoder": (
            "onebit_onebit_precoder",
            users | antennas | {"modulation": "'waveform'", "algorithm": "'fit'"},
        ),
        "packer": ("onebit_sign_packer", antennas | {"bitorder": "big"}),
        "unpacker": ("onebit_sign_unpacker", antennas | {"bitorder": "big"}),
        "dac": ("onebit_onebit_dac", antennas),
        "channel": ("onebit_fading_channel", users | antennas | {"snr_db": 99}),
    }
    if not has_packer:
        del chain["packer"]
        chain["precoder"][1].update(vector_output="packed", bitorder="big")
    assert measured_db(chain, users | {"coherence": 200}, tmp_path) == pytest.approx(24, abs=1)


@pytest.mark.parametrize(("kind", "sdr_db"), [("clean band", 50.3), ("resource grid", 24.4)])
def test_a_file_by_subcarrier_carries_a_waveform_in_a_compiled_flowgraph(kind, sdr_db, tmp_path):
    turns = np.exp(-2j * np.pi * np.outer(np.arange(-16, 16) / 32, [0.4, 2.3, 4.6]))
    paths = gaussian(np.random.default_rng(0), 3, 1, 8)
    np.save(tmp_path / "H.npy", np.tensordot(turns, paths, 1))
    users = {"num_users": 1}
    sizes = users | {"num_antennas": 8, "num_taps": 32}
    file = {"source": "file", "channel_file": tmp_path / "H.npy", "axes": "s,u,a"}
    waveform = sizes | {"modulation": "'waveform'"}
    narrow = {"bandwidth": 1 / 16}
    ofdm = {"subcarriers": 64, "cyclic_prefix": 31, "used": 40}
    chain = {
        "noise": ("analog_noise_source_x", {"seed": 1}),
        "up": ("rational_resampler_xxx", {"type": "ccf", "interp": 18, "fbw": 0.45}),
        "sent": ("blocks_head", {"num_items": 20_000}),
        "tagger": ("onebit_channel_tagger", sizes | file | {"coherence": 10**6}),
        "precoder": ("onebit_onebit_precoder", waveform | narrow | {"clean_bandwidth": 0.2}),
        "dac": ("onebit_onebit_dac", {"num_antennas": 8}),
        "channel": ("onebit_multipath_channel", sizes | {"snr_db": 99}),
    }
    meter = users | narrow | {"num_taps": 32}
    if kind == "resource grid":
        del chain["up"]
        chain["precoder"] = ("onebit_ofdm_precoder", waveform | ofdm)
        chain["receiver"] = ("onebit_ofdm_receiver", users | ofdm)
        meter = users
    assert measured_db(chain, meter, tmp_path) == pytest.approx(sdr_db, abs=1.5)


def test_a_logged_channel_and_the_sign_writer_run_in_a_compiled_flowgraph(tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples/link.grc").read_text())
    size = {"num_users": 1, "num_antennas": 4}
    log = {"channel_log": ROOT / "tests/data/soundings-format-1.h5", "snr_db": None}
    report = {"section": "main_after_stop", "code": "print(self.radios.snr_db())"}
    parts = {
        "station": ("onebit_base_station", size | {"bare_signs": True}),
        "head": ("blocks_head", {"num_items": 5120, "vlen": 4}),
        "writer": ("onebit_sign_writer", {"num_antennas": 4, "path": "/dev/stderr"}),
        "dac": ("onebit_onebit_dac", {"num_antennas": 4, "oversampling": 4}),
        "radios": ("onebit_simulated_radios", size | log),
        "terminal": ("onebit_user_terminal", {"num_antennas": 4}),
        "report": ("snippet", report),
    }
    flowgraph["blocks"] = blocks_of(parts)
    chain = ["station", "head", "dac", "radios", "terminal"]
    flowgraph["connections"] = [[a, "0", b, "0"] for a, b in itertools.pairwise(chain)]
    flowgraph["connections"] += [["head", "0", "writer", "0"]]
    flowgraph["connections"] += [["terminal", "feedback", "station", "feedback"]]
    (tmp_path / "link.grc").write_text(yaml.safe_dump(flowgraph))
    assert "gr-onebit warning" not in run("grcc", "-o", tmp_path, tmp_path / "link.grc").stdout
    done = run(sys.executable, tmp_path / "link.py", encoding="latin-1")
    assert len(done.stderr) == pytest.approx(5120, abs=30)  # Text mode joins CR and LF.
    measured = onebit.simulated_radios(1, 4, channel_log=log["channel_log"]).snr_db()
    assert float(done.stdout.split()[-1]) == measured != 20
