# SPDX-License-Identifier: GPL-3.0-or-later
import re

import pytest
from gnuradio.onebit.studies import fit_amp_recipe

POOR_START = (
    "--damping 0.5 --target 0.9 --first-reinforcement 0.5 --last-reinforcement 0.5 "
    "--variance-scale 1.5"
)


def test_a_recipe_is_recovered_from_a_poor_start(capsys):
    fit_amp_recipe.main(f"--recipe low --vectors 1500 {POOR_START}".split())
    start, fitted, built_in = map(float, re.findall(r"BER (\S+)", capsys.readouterr().out))
    assert start > 3 * built_in
    assert 0.6 < fitted / built_in < 1.3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--damping 9", "damping must be"),
        ("--subcarriers 64 --recipe retry", "with OFDM"),
        ("--vectors 0", "--vectors must be"),
        ("--users 200", "--users must be"),
    ],
)
def test_bad_input_gets_one_line(line, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        fit_amp_recipe.main(line.split())
    assert cause in capsys.readouterr().err
