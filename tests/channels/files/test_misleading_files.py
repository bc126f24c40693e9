# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are easy to misread, to refuse wrongly, or to let take the machine's memory."""

import os
import struct
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from gnuradio import onebit
from scipy import io
from support import command, gaussian, run

H = gaussian(np.random.default_rng(0), 5, 4, 16)


def test_subcarriers_are_not_taken_for_users(tmp_path):
    np.save(tmp_path / "H.npy", np.ones((1, 64, 4, 56), "c8"))
    with pytest.raises(ValueError, match="no axis .* has exactly 16 users.*'subcarriers'"):
        onebit.load_channels(tmp_path / "H.npy", 64, 16)


def test_octaves_variables_and_axes_stay_apart(tmp_path):
    def saved(name, values):
        cells = "".join(f" ({z.real:.9g},{z.imag:.9g})\n" for z in values.ravel("F"))
        return f"# name: {name}\n# type: complex matrix\n# ndims: 3\n 5 4 16\n{cells}\n\n"

    (tmp_path / "H.mat").write_text(saved("H", H) + saved("G", 2 * H))
    np.testing.assert_allclose(
        onebit.load_channels(tmp_path / "H.mat", 16, 4, "G"), 2 * H, rtol=1e-7
    )
    with pytest.raises(ValueError, match="set `variable` to H .* or G"):
        onebit.load_channels(tmp_path / "H.mat", 16, 4)


@pytest.mark.parametrize(
    "index", [np.arange(16) + 7, np.arange(16) % 4, 3.5e9 + 1.5e4 * np.arange(16)]
)
def test_an_index_is_left_out_of_text_and_remarked_on_in_an_array(index, tmp_path, caplog):
    table = np.column_stack([index, H[0].T])
    np.savetxt(tmp_path / "H.csv", table, delimiter=",")
    np.save(tmp_path / "H.npy", table)
    assert np.array_equal(onebit.load_channels(tmp_path / "H.csv", 16), H[:1])
    onebit.load_channels(tmp_path / "H.npy", 16)
    assert "an index was left out" in caplog.messages[0]
    assert "a user looks like an index" in caplog.messages[1]


def test_the_commands_say_what_they_read_and_that_it_is_real(tmp_path):
    np.save(tmp_path / "H.npy", H.real.T)
    said = command(
        "link --users 4 --antennas 16 --vectors 20 --channel-file H.npy", cwd=tmp_path
    ).stderr
    assert "(16, 4, 5) read as antennas,users,draws" in said
    assert "every entry is real" in said


def test_a_matlab_object_beside_the_channels_is_passed_over(tmp_path, caplog):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    io.savemat(tmp_path / "H.mat", {"H": H})
    with open(tmp_path / "H.mat", "ab") as file:
        names = b"".join(element(1, name) for name in (b"site", b"MCOS", b"table"))
        file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names))
    assert np.array_equal(onebit.load_channels(tmp_path / "H.mat", 16, 4), H)
    assert "site (a MATLAB object)" in caplog.text


def test_cells_of_unequal_shapes_are_offered_one_by_one(tmp_path):
    cells = np.empty(2, object)
    cells[:] = H[0, :, :8], H[1]
    io.savemat(tmp_path / "H.mat", {"H": cells})
    assert np.array_equal(onebit.load_channels(tmp_path / "H.mat", 16, 4), H[1:2])
    assert np.array_equal(onebit.load_channels(tmp_path / "H.mat", 8, 4, "H{1}"), H[:1, :, :8])


def test_mat_v4_is_read(tmp_path):
    io.savemat(tmp_path / "H.mat", {"note": "x", "H": H[0].T, "fc": 2.0}, format="4")
    assert np.array_equal(onebit.load_channels(tmp_path / "H.mat", 16, 4), H[:1])


@pytest.mark.parametrize(
    ("version", "variables", "places"),
    [("5", {"run": {"H": H[0], "note": "x"}}, range(128, 340)), ("4", {"H": H[0]}, range(40))],
)
def test_no_damage_to_a_mat_file_gives_anything_but_a_value_error_or_an_array(
    version, variables, places, tmp_path
):
    io.savemat(tmp_path / "H.mat", variables, format=version)
    sound = (tmp_path / "H.mat").read_bytes()
    refused = 0
    for place in places:
        (tmp_path / "H.mat").write_bytes(sound[:place] + b"\x7f" + sound[place + 1 :])
        try:
            assert onebit.load_channels(tmp_path / "H.mat", 16, 4).shape == (1, 4, 16)
        except ValueError:
            refused += 1
    assert refused > len(places) / 4


@pytest.mark.parametrize(
    "first", [1, 0, np.uint32(0x3F000280).view("f4")], ids=["utf-16", "zero", "pickle"]
)
def test_a_file_sinks_output_is_read_whatever_its_first_bytes_look_like(first, tmp_path):
    values = H.copy()
    values[0, 0, 0] = first
    values.tofile(tmp_path / "H.dat")
    assert np.array_equal(onebit.load_channels(tmp_path / "H.dat", 16, 4), values)
    with pytest.raises(ValueError, match="not whole raw complex64 matrices of 3 x 16"):
        onebit.load_channels(tmp_path / "H.dat", 16, 3)
    gaussian(np.random.default_rng(1), 256).view("f4").astype("f8").dot(np.pi).tofile(
        tmp_path / "H.dat"
    )
    with pytest.raises(ValueError, match="not raw complex64"):
        onebit.load_channels(tmp_path / "H.dat", 16, 4)


def hdf5_with(*arguments, chunk=None, **keywords):
    def save(path):
        with h5py.File(path, "w") as file:
            dataset = file.create_dataset("H", *arguments, **keywords)
            if chunk:
                dataset.id.write_direct_chunk((0, 0), zlib.compress(bytes(chunk), 1))

    return save


def save_bzip2(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as archive,
        archive.open("H.npy", "w") as member,
    ):
        np.save(member, H)


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (hdf5_with((400, 16), [("h", "c8"), ("note", "S20000")]), "over the limit"),
        (hdf5_with((4, 16), "c8", maxshape=(None, 16), chunks=(2**20, 16)), "over the limit"),
        (hdf5_with((4000, 16), "c8", chunks=(1, 1)), "over the limit"),
        (hdf5_with((4, 16), "c8", chunks=(4, 16), compression="gzip", chunk=2**25), "damaged"),
        (save_bzip2, "NumPy never uses"),
        (lambda path: path.write_text("1,2,3,4\n" * 10_000), "over the limit"),
        (
            lambda path: io.savemat(
                path, {"c": np.full(5000, "", object)}, False, do_compression=True
            ),
            "over the limit",
        ),
    ],
    ids=[
        "records",
        "huge chunk",
        "tiny chunks",
        "lying chunk",
        "bzip2",
        "short cells",
        "many cells",
    ],
)
def test_max_bytes_counts_what_reading_would_take(save, message, tmp_path):
    save(tmp_path / "H")
    with pytest.raises(ValueError, match=message):
        onebit.load_channels(tmp_path / "H", 16, 4, max_bytes=10**6)


def test_long_cells_and_wide_headings_do_not_hang_and_no_other_file_is_opened(tmp_path):
    (tmp_path / "long.txt").write_text(f"{'1' * 300_000}x{' ' * 300_000}2\n1 2\n")
    heading = ",".join(f"re{i},im{i}" for i in range(40_000))
    np.savetxt(
        tmp_path / "wide.csv", np.full((2, 80_000), 0.5), "%.1f", ",", header=heading, comments=""
    )
    with h5py.File(tmp_path / "H.h5", "w") as file:
        layout = h5py.VirtualLayout((4, 16), "c8", maxshape=(None, 16))
        source = h5py.VirtualSource(tmp_path / "pipe", "H", (4, 16), maxshape=(None, 16))
        layout[: h5py.h5s.UNLIMITED, :] = source[: h5py.h5s.UNLIMITED, :]
        file.create_virtual_dataset("V", layout)
        file["H"] = H
    os.mkfifo(tmp_path / "pipe")  # Opening it would wait for ever.
    program = (
        "from gnuradio.onebit import load_channels as load; "
        "print(load('long.txt', axes='ua').shape, load('wide.csv', axes='au').shape, "
        "load('H.h5', 16, 4).shape)"
    )
    assert (
        run(sys.executable, "-c", program, cwd=tmp_path).stdout
        == "(1, 1, 2) (1, 40000, 2) (5, 4, 16)\n"
    )
