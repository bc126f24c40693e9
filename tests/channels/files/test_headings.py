# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files whose headings say what a column is."""

import zipfile

import numpy as np
import pytest
from gnuradio import onebit
from support import gaussian

H = gaussian(np.random.default_rng(0), 5, 12).astype(complex).round(3)
H[:, 0] = H[:, 0].real  # The phase reference.
IN_ORDER = range(12)
AS_TEXT = sorted(IN_ORDER, key=lambda n: str(n + 1))
TIMES = [0.013, 0.031, 0.044, 0.071, 0.083]


def cells(values):
    return [str(value if value.imag else value.real).strip("()") for value in values]


def numbered(pattern, order=IN_ORDER):
    return [(pattern.format(n + 1), cells(H[:, n])) for n in order]


def parts(real="re{}", imaginary="im{}", order=IN_ORDER):
    return [
        (name.format(n + 1), cells(part(H[:, n])))
        for n in order
        for name, part in ((real, np.real), (imaginary, np.imag))
    ]


def load(columns, folder, transposed=False, above=""):
    table = [[name, *map(str, values)] for name, values in columns]
    lines = table if transposed else zip(*table, strict=True)
    (folder / "H.csv").write_text(above + "".join(",".join(line) + "\n" for line in lines))
    return onebit.load_channels(folder / "H.csv", num_users=5)[0]


REMARKS = ("remarks", ["moved", "", '"door 2\nopen"', "", ""])
READABLE = {
    "sorted as text": numbered("ant{}", AS_TEXT),
    "falling": numbered("H (bs 1) Tx {}", range(11, -1, -1)),
    "bare numbers": numbered("{}", AS_TEXT),
    "snr_db last": [*numbered("ant{}"), ("snr_db", TIMES)],
    "unknown, in the middle": [
        *numbered("a{}", range(6)),
        ("x", TIMES),
        *numbered("a{}", range(6, 12)),
    ],
    "a numbered family beside": [*numbered("a{}"), ("rssi1", TIMES), ("rssi2", TIMES[::-1])],
    "clock times": [("time", [f"12:00:0{n}" for n in range(5)]), *numbered("ant{}")],
    "some remarks": [*numbered("ant{}"), REMARKS],
    "empty remarks": [*numbered("ant{}"), ("remarks", [""] * 5)],
    "time and parts": [("time", TIMES), *parts(), ("SNR (dB)", TIMES), REMARKS],
    "parts sorted as text": sorted(parts("h{}_real", "h{}_imag")),
    "all real parts first": parts()[::2] + parts()[1::2],
}


@pytest.mark.parametrize("name", READABLE)
def test_the_channels_are_found_and_put_in_order(name, tmp_path):
    assert np.array_equal(load(READABLE[name], tmp_path), H)


@pytest.mark.parametrize("name", ["sorted as text", "snr_db last", "parts sorted as text"])
def test_the_labels_of_rows_count_too(name, tmp_path):
    assert np.array_equal(load(READABLE[name], tmp_path, transposed=True), H)


def test_a_heading_may_take_two_rows(tmp_path):
    above = "".join(f"ant{n + 1},," for n in AS_TEXT)[:-1] + "\n"
    assert np.array_equal(load(parts("re", "im", AS_TEXT), tmp_path, above=above), H)


def test_a_column_that_numbers_the_rows_orders_them(tmp_path):
    columns = [(f"user{k}", cells(H[k, AS_TEXT])) for k in range(5)]
    assert np.array_equal(load([("antenna", AS_TEXT), *columns], tmp_path), H)


def test_what_is_left_out_is_named(tmp_path, caplog):
    load(READABLE["time and parts"], tmp_path)
    assert "left out 'time', 'snr db', 'remarks'" in caplog.text


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (parts("mag{}", "phase{}"), "'mag1' and 'phase1' are magnitudes and phases"),
        (parts("S{} (dB)", "S{} (deg)"), "magnitudes and phases"),
        ([*numbered("a{}"), ("a13", [""] * 5)], "column 13 is empty"),
        ([("a0", [""] * 5), *numbered("a{}")], "line 2, column 1 holds ''"),
        ([("re0", ["inf"] * 5), ("im0", TIMES), *parts()], "line 2, column 1 holds 'inf'"),
        (parts()[:-1], "'re12' lacks its other part"),
        ([("ann", cells(H[:, 1])), ("weight", TIMES)], "'weight' is real among complex"),
    ],
    ids=["polar", "network analyser", "empty last", "empty first", "inf", "half a pair", "unknown"],
)
def test_what_is_ambiguous_is_refused_by_name(columns, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load(columns, tmp_path)


@pytest.mark.parametrize(
    "member", ["xl/workbook.xml", "content.xml", None], ids=["xlsx", "ods", "xls"]
)
def test_a_workbook_is_called_one(member, tmp_path):
    path = tmp_path / "H"
    path.write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504))
    if member:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(member, "<sheet/>")
    with pytest.raises(ValueError, match="workbook; save .* as CSV"):
        onebit.load_channels(path, 8, 8)
