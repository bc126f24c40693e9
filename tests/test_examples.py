# SPDX-License-Identifier: GPL-3.0-or-later
import re
import sys

import numpy as np
import pytest
import yaml
from gnuradio import onebit
from support import ROOT, command_json, gaussian, run

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
DEFINITIONS = sorted((ROOT / "grc").glob("*.block.yml"))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    run("grcc", "-o", folder, *EXAMPLES)
    return folder


def run_example(folder, name, *arguments):
    return run(sys.executable, f"{name}.py", *arguments, cwd=folder).stdout


def counts(output):
    return tuple(map(int, re.search(r"(\d+) errors in (\d+) bits", output).groups()))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_compiles_and_states_its_purpose(example, compiled):
    compile((compiled / f"{example.stem}.py").read_text(), example.stem, "exec")
    assert yaml.safe_load(example.read_text())["options"]["parameters"]["description"]


def test_the_link_example_is_the_link_command(compiled):
    results = command_json("link --vectors 5000")
    assert counts(run_example(compiled, "link")) == (results["bit_errors"], results["bits"])


@pytest.mark.parametrize("path", DEFINITIONS, ids=lambda path: path.name)
def test_every_block_has_help_checks_and_real_callbacks(path):
    definition = yaml.safe_load(path.read_text())
    block = getattr(onebit, definition["id"].removeprefix("onebit_"))
    assert definition["category"] == "[One-Bit Precoding]"
    assert definition["asserts"]
    assert "Tags:" in definition["documentation"]
    for callback in definition["templates"].get("callbacks", []):
        assert hasattr(block, callback.partition("(")[0])


def test_the_menu_offers_every_algorithm():
    definition = yaml.safe_load((ROOT / "grc/onebit_onebit_precoder.block.yml").read_text())
    menu = next(entry for entry in definition["parameters"] if entry["id"] == "algorithm")
    assert menu["options"] == [repr(name) for name in onebit.algorithms()]


def test_grc_refuses_a_parameter_out_of_range(tmp_path):
    (tmp_path / "bad.grc").write_text(
        (ROOT / "examples/link.grc").read_text().replace("value: '32'", "value: '513'")
    )
    done = run("grcc", "-o", tmp_path, tmp_path / "bad.grc", check=False)
    assert done.returncode != 0
    assert "num_users <= 512" in done.stdout + done.stderr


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
