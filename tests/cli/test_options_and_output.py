# SPDX-License-Identifier: GPL-3.0-or-later
import math

import pytest
from gnuradio.onebit.cli.options import flags_for_names, values
from gnuradio.onebit.cli.output import _as_json


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("0:10:5", [0, 5, 10]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("2:4", [2, 3, 4]),
        ("0:9:5", [0, 5]),
    ],
)
def test_a_range_includes_both_ends(text, numbers):
    assert values(text) == numbers


def test_json_gives_no_number_for_what_was_not_measured():
    results = {"users": [{"ber": math.nan, "snr_db": math.inf, "frames": 0}]}
    assert _as_json(results) == {"users": [{"ber": None, "snr_db": "inf", "frames": 0}]}


def test_messages_name_flags_and_leave_file_names_alone():
    message = "csi_error.json and run-snr_db.npy need num_antennas=8, or another snr_db."
    expected = "csi_error.json and run-snr_db.npy need --antennas=8, or another --snr."
    assert flags_for_names(message) == expected
