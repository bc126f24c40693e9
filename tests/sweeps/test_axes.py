# SPDX-License-Identifier: GPL-3.0-or-later
"""Any numeric setting as the axis, and a second as a family of curves."""

import dataclasses
import json

import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.cli import options
from support import command, command_json, numbers
from support import small_sweep as sweep

QAM = {"modulation": "16qam", "coherence": 40}
OFDM = {"subcarriers": 16, "coherence": 2}


@pytest.mark.parametrize(
    ("name", "values", "others"),
    [
        ("coherence", [1, 50], {}),
        ("rician_factor", [0, 30], {"model": "correlated"}),
        ("bits", [1, 3], {}),
        ("backoff_db", [1, 8], {}),
        ("amplifier_backoff_db", [-3, 9], {}),
        ("pilots", [1, 8], QAM),
        ("subcarriers", [4, 8], {}),
        ("num_taps", [1, 4], OFDM),
        ("used", [4, 12], OFDM),
        ("delay_profile_db", [0, 9], OFDM | {"num_taps": 4}),
        ("bandwidth", [1, 0.5], {"modulation": "waveform", "coherence": 500}),
        ("seed", [1, 2], {}),
    ],
)
def test_each_point_is_the_sweep_of_that_value(name, values, others):
    result = sweep("fit", snr_db=8, axis=name, **others | {name: values})
    column = "dac_bits" if name == "bits" else name
    assert (result.axis, result.family) == (column, None)
    assert result.curve("fit", column).tolist() == values
    for value, row in zip(values, numbers(result), strict=True):
        (alone,) = numbers(sweep("fit", snr_db=8, **others | {name: value}))
        assert row == alone | {column: value}
    assert len(set(result.curve("fit", "evm"))) == 2


def test_a_family_has_a_curve_for_each_value_and_one_for_those_it_does_not_concern():
    result = sweep(["zf", "zf-unquantized", "amp:bits=1"], bits=[1, 2, 3])
    assert (result.axis, result.family, len(result.rows)) == ("snr_db", "dac_bits", 10)
    assert np.array_equal(result.curve("zf")[1], sweep("zf:bits=2").curve("zf:bits=2"))
    assert np.array_equal(result.curve("zf", bits=2), result.curve("zf")[1])
    assert np.array_equal(result.curve("zf", snr_db=15), result.curve("zf")[:, 1])
    ideal = sweep("zf-unquantized").curve("zf-unquantized")
    assert result.curve("zf-unquantized", snr_db=5).tolist() == [ideal[0]] * 3
    assert np.isnan(result.curve("amp:bits=1", snr_db=5)).tolist() == [False, True, True]
    assert list(result.summary()[0])[:3] == ["algorithm", "dac_bits", "snr_db"]
    with pytest.raises(ValueError, match=r"dac_bits must be one of \[1, 2, 3\], not 4"):
        result.curve("zf", bits=4)
    with pytest.raises(ValueError, match="one of two settings that were varied"):
        result.curve("zf", num_users=4)


def test_the_axis_is_the_snr_or_the_longer_list_unless_it_is_named(tmp_path, unplotted_sweeps):
    lists = {"snr_db": 9, "num_users": [2, 4], "coherence": [5, 10, 20], "output": tmp_path / "run"}
    first = sweep("zf", **lists)
    resumed = sweep("zf", **lists, axis="num_users")
    assert (first.axis, resumed.axis, resumed.family) == ("coherence", "num_users", "coherence")
    assert resumed.rows == first.rows
    with pytest.raises(ValueError, match=r"other settings \(dac_bits\)"):
        sweep("zf", bits=[1, 2], output=tmp_path / "bits")
        sweep("zf", bits=[1, 3], output=tmp_path / "bits")


def test_a_list_in_an_algorithm_is_for_it_alone():
    result = sweep(["fit:backoff_db=1,8", "fit:effort=low"], snr_db=8)
    assert [(row["algorithm"], row["backoff_db"]) for row in result.rows] == [
        ("fit", 1),
        ("fit", 8),
        ("fit:effort=low", None),
    ]
    by_keyword = sweep("fit", snr_db=8, backoff_db=[1, 8])
    assert np.array_equal(result.curve("fit:backoff_db=1,8"), by_keyword.curve("fit"))


def test_a_users_class_is_made_anew_for_each_value():
    class Regularized(onebit.Precoder):
        def __init__(self, ridge_db=0):
            self.ridge_db = ridge_db
            self._ridge = 10 ** (ridge_db / 10)

        def solve(self, problem):
            H = problem.channel
            gram = H @ H.conj().T + self._ridge * np.eye(len(H))
            return np.linalg.solve(gram, problem.symbols.T).T @ H.conj()

    result = sweep([Regularized(), "zf", "mrt"], snr_db=8, ridge_db=[-90, 90])
    assert result.curve("Regularized").tolist() == [result.curve("zf")[0], result.curve("mrt")[1]]


def test_a_users_model_keeps_an_argument_that_is_named_like_a_sweeps():
    @dataclasses.dataclass
    class Coarse(onebit.ChannelModel):
        bits: int
        gain: float

        def draws(self, num_users, num_antennas, rng, first):
            seen.add((self.bits, self.gain))
            return onebit.Fading().draws(num_users, num_antennas, rng, first)

    seen = set()
    sweep("zf", model=Coarse(6, 1), gain=[2, 3], max_vectors=10)
    assert seen == {(6, 2), (6, 3)}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bits": [1, 2], "coherence": [1, 2]}, "snr_db, bits and coherence each have several"),
        ({"rician": [0, 1]}, "'rician' is no argument .* rician_factor"),
        ({"model": np.ones((4, 16)), "doppler": 0.1}, "'doppler' is no argument"),
        ({"algorithms": "fit:backof_db=1,2"}, "an option of fit must be one of .*backoff_db"),
        ({"algorithms": "amp", "effort": ["low", "high"]}, "distinct finite numbers"),
        ({"algorithms": "amp", "bits": [1, 2]}, "amp does not support more than one bit"),
        ({"bits": [1, 2, 9]}, "bits must be an integer from 1 to 8, not 9"),
        ({"algorithms": "zf-unquantized", "phases": 5}, "phases must be 4, 8"),
        ({"algorithms": "zf:bits=2", "bits": [1, 9]}, "from 1 to 8, not 9"),
        ({"max_vectors": [10, 20]}, "max_vectors must be an integer"),
        ({"axis": "bits"}, "`axis` must be snr_db, not 'bits'"),
        ({"snr_db": range(101), "coherence": range(1, 101)}, "at most 10,000, not 10100"),
    ],
)
def test_mistakes_are_named_before_any_work(settings, message):
    with pytest.raises(ValueError, match=message):
        sweep(**{"algorithms": "zf"} | settings)


def test_the_command_keeps_every_digit_of_a_seed():
    assert options.numbers(str(2**60 + 1)) == 2**60 + 1
    assert options.numbers(f"1e3,1/4,{2**60 + 1}") == [1000, 0.25, 2**60 + 1]


def test_the_command_takes_lists(tmp_path):
    line = f"ber --users 2 --antennas 8 --max-vectors 100 --workers 1 --output {tmp_path}/"
    stored = command_json(f"{line}a --bits 1:3 --rician-factor 0,9 --axis rician-factor")
    assert stored["settings"]["varied"] == {"rician_factor": [0, 9], "dac_bits": [1, 2, 3]}
    assert (stored["settings"]["snr_db"], len(stored["rows"])) == ([15], 12)
    table = command(f"{line}b --algorithms fit:backoff_db=2,4,zf").stdout.splitlines()
    assert [row.split()[:2] for row in table[1:]] == [["fit", "2"], ["fit", "4"], ["zf", "-"]]


def test_the_command_varies_an_option_of_your_own_class_and_keeps_its_text(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import dataclasses\n"
        "from gnuradio import onebit\n"
        "@dataclasses.dataclass\n"
        "class Mine(onebit.Precoder):\n"
        "    sign: int\n"
        "    path: str\n"
        "    def solve(self, problem):\n"
        "        assert self.path == 'weights.npy'\n"
        "        return self.sign * problem.symbols @ problem.channel.conj()\n"
    )
    line = "ber --users 1 --antennas 16 --modulation bpsk --max-vectors 50 --workers 1 --json"
    done = command(f"{line} --algorithms mine.Mine:sign=1,-1:path='weights.npy'", cwd=tmp_path)
    rows = json.loads(done.stdout)["rows"]
    assert [(row["sign"], row["ber"]) for row in rows] == [(1, 0), (-1, 1)]


def test_counts_of_subcarriers_never_become_their_numbers(tmp_path):
    done = command("ber --subcarriers 64 --used 16,32 --axis snr", check=False, cwd=tmp_path)
    assert done.returncode == 2 and "--used must run along the curves" in done.stderr
