# SPDX-License-Identifier: GPL-3.0-or-later
"""Where QAM's users get their scale from, in sweeps, links and on arrays."""

import numpy as np
import pytest
from gnuradio import onebit
from support import command, command_json, gaussian, random_symbols, small_sweep


class RandomSigns(onebit.Precoder):
    modes = ("qam",)

    def solve(self, problem):
        rng = np.random.default_rng(problem.channel.view(np.uint32).ravel())
        return gaussian(rng, len(problem.symbols), problem.channel.shape[1])


def test_random_signs_score_a_half_unless_the_scale_is_told():
    link = {"modulation": "16qam", "snr_db": 20, "max_vectors": 2000}
    (real,) = small_sweep(RandomSigns(), **link).rows
    (told,) = small_sweep(RandomSigns(), **link, coherence=1, told_scale=True).rows
    assert (real["qam_scale"], told["qam_scale"]) == ("blind", "told")
    assert [real["ber"], told["ber"]] == pytest.approx([0.5, 0.28], abs=0.015)


def test_on_arrays_too(rng):
    H = gaussian(rng, 20, 4, 8)
    s = random_symbols("16qam", 20, 100, 4)
    x = gaussian(rng, 20, 100, 8)
    assert onebit.expected_ber(H, s, x, "16qam", 20) == pytest.approx(0.5, abs=0.015)
    with pytest.raises(ValueError, match="in blocks of 1; .* told_scale=True"):
        onebit.expected_ber(H, s[:, 0], x[:, 0], "16qam", 20)
    assert onebit.expected_ber(H, s[:, 0], x[:, 0], "16qam", 20, told_scale=True) < 0.35


def test_idle_symbols_do_not_count_in_a_blind_scale(rng):
    H = gaussian(rng, 2, 3, 32)
    s = random_symbols("64qam", 2, 200, 3)
    s[0, :140] = 0
    s[1, :, 2] = 0
    x = onebit.precode(H, s, "64qam", "zf-unquantized")
    told = onebit.expected_ber(H, s, x, "64qam", 15, told_scale=True)
    assert onebit.expected_ber(H, s, x, "64qam", 15) == pytest.approx(told, rel=0.2)


@pytest.mark.parametrize(
    ("choice", "name", "coherence"),
    [({}, "blind", 100), ({"pilots": 4}, "4 pilots", 100), ({"told_scale": True}, "told", 10)],
)
def test_every_table_and_plot_names_it(choice, name, coherence, tmp_path, unplotted_sweeps):
    result = small_sweep(None, modulation="16qam", **choice, output=tmp_path / "run")
    assert (list(result.settings["algorithms"]), result.settings["coherence"]) == (
        ["amp"],
        coherence,
    )
    assert result.summary()[0]["qam_scale"] == name
    assert (tmp_path / "run.csv").read_text().count(f",{name},") == len(result.rows)
    for column in ("ber", "information_rate"):
        assert result.figure(column).axes[0].get_title().endswith(f"scale: {name}")


def test_the_commands_have_those_defaults(tmp_path):
    link = "--modulation 16qam --users 2 --antennas 16 --snr 10"
    results = command_json(f"link {link} --vectors 100")
    assert (results["settings"]["algorithm"], results["settings"]["coherence"]) == ("amp", 100)
    assert results["qam_scale"] == "blind"
    assert "QAM scale    told" in command(f"link {link} --vectors 100 --told-scale").stdout
    table = command(f"ber {link} --max-vectors 100 --workers 1", cwd=tmp_path).stdout.splitlines()
    assert [(line.split()[0], line.split()[-1]) for line in table[1:]] == [
        ("amp", "blind"),
        ("zf", "blind"),
    ]


@pytest.mark.parametrize(
    ("name", "expected"), [("8psk", "nl1p"), ("64qam", "amp"), ("waveform", "fit")]
)
def test_each_kind_of_signal_has_its_default_precoder(name, expected, rng):
    H = gaussian(rng, 2, 16)
    s = random_symbols("64qam", 5, 2)
    assert np.array_equal(onebit.precode(H, s, name), onebit.precode(H, s, name, expected))
    assert onebit.onebit_precoder(2, 16, name).algorithm() == expected


def test_short_ofdm_symbols_find_the_scale_together():
    link = {"modulation": "64qam", "subcarriers": 16, "num_taps": 2, "num_antennas": 64}
    (row,) = small_sweep("amp", **link, snr_db=40, max_vectors=3200).rows
    assert row["ber"] < 1e-3
    with pytest.raises(ValueError, match="blocks of 32; raise `coherence` to at least 4"):
        small_sweep("amp", **link, coherence=2)
    assert small_sweep("amp", **link, coherence=4).complete


def test_figures_that_a_short_block_would_falsify_are_left_out():
    (row,) = small_sweep("amp", modulation="16qam", coherence=10, pilots=2, snr_db=10).rows
    assert row["expected_ber"] is None
    result = small_sweep(RandomSigns(), num_users=1, coherence=1)
    assert np.isnan(result.curve("RandomSigns", "information_rate")).all()
    assert np.isnan(onebit.information_rate([[1]], [1], [1 + 1j], "qpsk", 10))
