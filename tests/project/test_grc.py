# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
import yaml
from gnuradio import onebit
from support import ROOT, run

DEFINITIONS = sorted((ROOT / "grc").glob("*.block.yml"))


@pytest.mark.parametrize("path", DEFINITIONS, ids=lambda path: path.name)
def test_every_block_has_help_checks_and_real_callbacks(path):
    definition = yaml.safe_load(path.read_text())
    block = getattr(onebit, definition["id"].removeprefix("onebit_"))
    assert definition["category"] == "[One-Bit Precoding]"
    assert [check for check in definition["asserts"] if "_review" not in check]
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
