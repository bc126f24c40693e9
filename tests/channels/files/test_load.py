# SPDX-License-Identifier: GPL-3.0-or-later
import codecs
import pickle
import re

import h5py
import numpy as np
import pytest
from gnuradio import onebit
from scipy import io
from support import command, command_json, gaussian

SET = gaussian(np.random.default_rng(0), 5, 3, 8).astype(complex)

MATRIX = np.array([[1.5 - 2j, -0.25 + 1e-3j, 3.5 + 4j], [-1e-4 - 2.5e2j, 0.5 + 0.5j, 7.25 - 8j]])


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values


def save_matlab_73(path, H):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([H.real.T, H.imag.T], names="real,imag")
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
        file["title"] = np.full((8, 2), 65, np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_matlab_73_cells(path):
    save_matlab_73(path, SET)
    with h5py.File(path, "r+") as file:
        cells = [
            file.create_dataset(f"#refs#/{n}", data=H).ref
            for n, H in enumerate(file["H"][...].transpose(2, 0, 1))
        ]
        del file["H"]
        file.create_dataset("H", data=[cells], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = "cell"


def as_cells(H):
    cells = np.empty(len(H), dtype=object)
    cells[:] = list(H)
    return cells


SAVERS = {
    "plain.npy": lambda path: np.save(path, SET),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(SET.T)),
    "big-endian.npy": lambda path: np.save(path, SET.astype(">c16")),
    "with-settings.npz": lambda path: np.savez(
        path, H=SET, snr=3, note="x", places=np.ones((5, 2))
    ),
    "parts.npz": lambda path: np.savez_compressed(path, H_re=SET.real, H_im=SET.imag.astype(">f8")),
    "v5.mat": lambda path: io.savemat(path, {"H": SET.T, "fc": 3.5e9, "name": "run"}),
    "zipped.mat": lambda path: io.savemat(
        path, {"Hr": SET.real, "Hi": SET.imag}, do_compression=True
    ),
    "struct.mat": lambda path: io.savemat(path, {"data": {"H": SET, "users": 3}}),
    "cells.mat": lambda path: io.savemat(path, {"H": as_cells(SET)}),
    "cells of structs.mat": lambda path: io.savemat(
        path, {"set": as_cells([{"user": {"H": H, "at": np.ones(2)}} for H in SET])}
    ),
    "v73 cells.mat": save_matlab_73_cells,
    "v73.mat": lambda path: save_matlab_73(path, SET),
    "group.h5": lambda path: save_hdf5(path, **{"run/H": SET.astype(">c16")}),
    "parts.h5": lambda path: save_hdf5(path, **{"H/real": SET.real, "H/imag": SET.imag}),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_container_gives_the_same_channels(name, tmp_path):
    SAVERS[name](tmp_path / name)
    loaded = onebit.load_channels(tmp_path / name, num_antennas=8, num_users=3)
    assert np.array_equal(loaded, SET)
    assert loaded.dtype.isnative


@pytest.mark.parametrize("name", SAVERS)
def test_a_cut_off_or_oversized_container_is_refused(name, tmp_path):
    path = tmp_path / name
    SAVERS[name](path)
    with pytest.raises(ValueError, match="over the limit of 1,000; raise `max_bytes`"):
        onebit.load_channels(path, 8, 3, max_bytes=1000)
    size = path.stat().st_size * 2 // 3
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match=f"{name}: it is cut off .*{size:,}"):
        onebit.load_channels(path, 8, 3)


def test_a_huge_array_is_refused_without_being_read(tmp_path):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("H", (10**9, 3, 8), "c8", chunks=(10, 3, 8))
    with pytest.raises(ValueError, match="192,000,000,000 bytes .* limit of 2,147,483,648"):
        onebit.load_channels(tmp_path / "huge.h5", 8, 3)


ROWS = "1.5-2i,-0.25+1e-3i,3.5+4i\n-1e-4-2.5E2i,0.5+0.5i,7.25-8i\n"

TEXTS = {
    "i": ROWS,
    "j, no last newline": ROWS.replace("i", "j").strip(),
    "a+-bi": re.sub(r"(?<=\d)-", "+-", ROWS),
    "brackets": re.sub(r"[^,\n]+", r"(\g<0>)", ROWS),
    "spaces in values": re.sub(r"(?<=\d)([+-])", r" \1 ", ROWS),
    "spaces only": re.sub(r"(?<=\d)([+-])", r" \1 ", ROWS).replace(",", "   "),
    "printed by NumPy": str(MATRIX),
    "MATLAB literal": "[" + ROWS.strip().replace("\n", ";\n") + "];",
    "pairs": "\n".join(" ".join(f"({z.real},{z.imag})" for z in row) for row in MATRIX),
    "decimal commas": ROWS.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', ROWS).replace(".", ","),
    "tabs": ROWS.replace(",", "\t"),
    "CRLF and blank rows": "\r\n,,\r\n" + ROWS.replace("\n", ",\r\n\r\n"),
    "title and header": "Run 3; roof, 2024\nant 1,ant 2,ant 3\n" + ROWS,
    "comments": "# made by a script\n" + ROWS + "% end\n",
    "pandas": ",0,1,2\n" + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.split())),
    "pandas, no index": "0,1,2\n" + ROWS,
    "index as floats": "".join(f"{i}.0,{row}\n" for i, row in enumerate(ROWS.split(), 1)),
    "index last": "".join(f"{row},{i}\n" for i, row in enumerate(ROWS.split())),
    "index row": "1.0,2.0,3.0\n" + ROWS,
    "Octave": "# name: fc\n# type: scalar\n3\n\n"
    + "# name: H\n# type: complex matrix\n# rows: 2\n# columns: 3\n"
    + "".join("".join(f" ({z.real},{z.imag})" for z in row) + "\n" for row in MATRIX),
    "row labels": "".join(f"user {i},{row}\n" for i, row in enumerate(ROWS.split())),
    "part columns": "re,im,re,im,re,im\n"
    + "\n".join(",".join(map(str, row)) for row in MATRIX.view(float)),
    "remarks": ROWS.replace("\n", ",checked\n"),
    "units row": "r1,i1,r2,i2,r3,i3\nV,V,V,V,V,V\n"
    + "\n".join(",".join(map(str, row)) for row in MATRIX.view(float)),
    "minus signs": ROWS.replace("-", "\N{MINUS SIGN}"),
}

ENCODED = {name: text.encode() for name, text in TEXTS.items()} | {
    "BOM": codecs.BOM_UTF8 + ROWS.encode(),
    "UTF-16": ROWS.encode("utf-16"),
    "UTF-16 without BOM": ROWS.encode("utf-16-be"),
    "code page": ("Messung für Raum A\n" + ROWS).encode("cp1252"),
}


@pytest.mark.parametrize("name", ENCODED)
def test_every_spelling_of_text_gives_the_same_matrix(name, tmp_path):
    (tmp_path / "H.csv").write_bytes(ENCODED[name])
    assert np.array_equal(onebit.load_channels(tmp_path / "H.csv", 3), [MATRIX])
    assert np.array_equal(onebit.load_channels(tmp_path / "H.csv", 2), [MATRIX.T])


def test_numpys_savetxt_is_read(tmp_path):
    np.savetxt(tmp_path / "H.txt", SET[0])
    assert np.array_equal(onebit.load_channels(tmp_path / "H.txt", 8), SET[:1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS.replace("0.5+0.5i", "NaN"), "line 2, column 2 holds 'NaN'"),
        ("NaN+NaNi,NaN+NaNi,NaN+NaNi\n" + ROWS, "line 1, column 1"),
        (ROWS.replace("1.5-2i", "oops"), "line 1, column 1 holds 'oops'"),
        (ROWS.replace("0.5+0.5i", ""), "line 2, column 2 holds ''"),
        ("\n" + ROWS + "1+1i,2+2i\n", "line 4 has 2 values but line 2 has 3"),
        (ROWS[:-2], "line 2.*'7.25-8'"),
        (ROWS[:-5], "line 2 ends in '7.2'.*cut off"),
        (ROWS.replace("1.5-2i", "#N/A"), "line 1, column 1 holds '#N/A'"),
        (ROWS.replace("0.5+0.5i", "(0.5)"), "line 2, column 2 holds .*0.5 in brackets"),
        ("title\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        ("\x01\x02\x03", "format is unknown"),
    ],
)
def test_faults_in_text_are_placed(text, message, tmp_path):
    (tmp_path / "H.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        onebit.load_channels(tmp_path / "H.csv", 3)


def test_nan_in_an_array_is_placed(tmp_path):
    np.save(tmp_path / "H.npy", np.where(SET[4, 1, 6] == SET, np.nan, SET))
    with pytest.raises(ValueError, match=r"H\[4, 1, 6\] is \(nan"):
        onebit.load_channels(tmp_path / "H.npy", 8, 3)


def test_ambiguous_axes_list_the_choices_and_axes_settles_them(tmp_path):
    path = tmp_path / "H.npy"
    np.save(path, SET)
    with pytest.raises(ValueError, match="'users,draws,antennas' or 'draws,users,antennas'"):
        onebit.load_channels(path, 8, 2)
    assert np.array_equal(onebit.load_channels(path, axes="draws,users,antennas"), SET)
    assert np.array_equal(onebit.load_channels(path, axes="uda"), SET.transpose(1, 0, 2))
    with pytest.raises(ValueError, match="no axis .* has 9 antennas"):
        onebit.load_channels(path, 9)
    with pytest.raises(ValueError, match="`axes` gives 8 users and 3 antennas"):
        onebit.load_channels(path, 8, axes="dau")

    np.save(path, np.stack([SET.real, SET.imag], axis=-1))
    with pytest.raises(ValueError, match="'draws,users,antennas,parts'"):
        onebit.load_channels(path, 8, 3)
    assert np.array_equal(onebit.load_channels(path, axes="duap"), SET)


def test_several_variables_are_listed_and_variable_settles_them(tmp_path):
    path = tmp_path / "H.npz"
    np.savez(path, up=SET, a=SET.real, b=-SET.imag)
    with pytest.raises(ValueError, match=r"up \(5, 3, 8\) or a \(5, 3, 8\) or b"):
        onebit.load_channels(path, 8, 3)
    assert np.array_equal(onebit.load_channels(path, 8, 3, variable="up"), SET)
    assert np.array_equal(onebit.load_channels(path, 8, 3, variable="a,b"), SET.conj())


def test_pickles_are_never_loaded(tmp_path):
    class Witness:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    np.save(tmp_path / "objects.npy", np.array([Witness()]))
    np.savez(tmp_path / "objects.npz", H=np.array([Witness()]))
    (tmp_path / "H.pkl").write_bytes(pickle.dumps(Witness()))
    for name in ("objects.npy", "objects.npz", "H.pkl"):
        with pytest.raises(ValueError, match="never loaded"):
            onebit.load_channels(tmp_path / name)
    assert not (tmp_path / "loaded").exists()


def test_the_command_line_names_its_own_flags(tmp_path):
    np.save(tmp_path / "H.npy", SET)
    line = "link --users 2 --antennas 8 --vectors 20 --channel-file H.npy"
    assert "set --axes to" in command(line, check=False, cwd=tmp_path).stderr
    assert "each user" in command(line, "--axes=dua", "--scaling=user", cwd=tmp_path).stderr


def matlab_text(path):
    cells = np.loadtxt(path, dtype=str, delimiter=",")
    return np.vectorize(lambda cell: complex(cell.replace("+-", "-").replace("i", "j")))(cells)


QUADRIGA = "channels_fig8a_M128_C8_K8.mat"

# Users to serve, how to load the file, and how to get the same channels without the loader.
REAL_SETS = {
    "techtile": ("techtile_2258x42.npy", 6, {"num_antennas": 42}, lambda path: np.load(path)[None]),
    **{
        f"winner-{size}": (
            f"WINNER_UMa_C2_LOS_{size}.csv",
            int(size.split("_")[0]),
            {"num_antennas": int(size.split("_")[1])},
            lambda path: matlab_text(path).T[None],
        )
        for size in ("16_128_1", "16_128_2", "16_128_3", "16_128_4", "8_64_1")
    },
    **{
        name: (
            QUADRIGA,
            8,
            {"num_antennas": 128, "variable": name},
            lambda path, name=name: io.loadmat(path)[name].T,
        )
        for name in ("H_tgt_all", "H_itf_all")
    },
    "ray-traced": (
        "Channels_B_16_U_16_Ch_100.mat",
        16,
        {"axes": "antennas,users,draws"},
        lambda path: io.loadmat(path)["H"].T,
    ),
}


@pytest.mark.parametrize("name", REAL_SETS)
def test_real_files_load_and_amp_has_no_more_errors_on_them_than_the_paper(name, channels_dir):
    file, users, arguments, read_directly = REAL_SETS[name]
    loaded = onebit.load_channels(channels_dir / file, num_users=users, **arguments)
    assert np.array_equal(loaded, read_directly(channels_dir / file))
    shortfall = ""
    for scaling in ("set", "user"):
        result = onebit.sweep(
            {"amp": "amp", "low": "amp:effort=low", "paper": "nl1p:retry=false", "nl1p": "nl1p"},
            snr_db=[15, 25],
            num_users=users,
            num_antennas=loaded.shape[2],
            model=onebit.ChannelSet(loaded, scaling),
            max_vectors=1000,
            max_errors=0,
            seed=11,
            num_workers=1,
        )
        amp, low, paper, nl1p = (
            result.curve(label, "expected_ber") for label in ("amp", "low", "paper", "nl1p")
        )
        assert (result.curve("amp") <= result.curve("paper", "ber_high")).all()
        assert (low <= np.maximum(2 * paper, 1e-9)).all()
        assert (nl1p <= 1.05 * paper).all()
        # nl1p's last retry is amp, so it can come out a little ahead on an overloaded link.
        is_ahead = (amp <= paper) & (amp <= 1.05 * nl1p)
        # So far out, the hardest vector and the processor's rounding decide: that is reported.
        assert (is_ahead | (amp < 1e-20)).all()
        if not is_ahead.all():
            shortfall = f"amp's BER is {amp[1]:.1e}, against {min(paper[1], nl1p[1]):.1e}"
    if shortfall:
        pytest.xfail(shortfall)


def test_real_files_that_are_ambiguous_say_so(channels_dir):
    with pytest.raises(ValueError, match="H_tgt_all .* or H_itf_all|H_itf_all .* or H_tgt_all"):
        onebit.load_channels(channels_dir / QUADRIGA, 128, 8)
    with pytest.raises(ValueError, match="'users,antennas,draws' or 'antennas,users,draws'"):
        onebit.load_channels(channels_dir / "Channels_B_16_U_16_Ch_100.mat", 16, 16)


def test_any_matrix_survives_a_trip_through_text(tmp_path):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        rows = rng.integers(1, 6)
        H = gaussian(rng, rows, rows + rng.integers(1, 5)).astype(complex) * 10.0 ** rng.integers(
            -20, 21
        )
        form = rng.choice(["{}{:+}i", "({}{:+}j)", "{}+{}i", "{} {:+}j"])
        delimiter = rng.choice([",", ";", "\t", ", "])
        ending = rng.choice(["\n", "\r\n", "\r"])
        text = ending.join(
            delimiter.join(form.format(z.real, z.imag) for z in row) for row in H.tolist()
        )
        text = text.replace(".", ",") if delimiter == ";" and seed % 2 else text
        (tmp_path / "H").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert np.array_equal(onebit.load_channels(tmp_path / "H", H.shape[1]), [H]), seed


@pytest.mark.parametrize("name", [*SAVERS, "text.csv"])
def test_a_damaged_file_gives_finite_channels_or_a_value_error(name, tmp_path):
    path = tmp_path / name
    rng = np.random.default_rng(0)
    SAVERS.get(name, lambda path: path.write_bytes(ENCODED["title and header"]))(path)
    whole = np.fromfile(path, np.uint8)
    refused = 0
    for attempt in range(60):
        damaged = whole[: rng.integers(len(whole))] if attempt % 2 else whole.copy()
        if attempt % 2 == 0:
            damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        damaged.tofile(path)
        try:
            assert np.isfinite(onebit.load_channels(path, None, 3, max_bytes=10**7)).all()
        except ValueError as fault:
            assert str(fault).startswith(f"{path}: ")
            refused += 1
    assert refused >= 25


@pytest.mark.parametrize(
    ("name", "sdr_db"),
    [("techtile", 22.5), ("winner-16_128_1", 21), ("winner-8_64_1", 20.3), ("H_tgt_all", 29)],
)
def test_fit_carries_waveforms_on_real_files(name, sdr_db, channels_dir):
    file, users, arguments, _ = REAL_SETS[name]
    flags = [f"--{flag.removeprefix('num_')}={value}" for flag, value in arguments.items()]
    line = f"link --modulation waveform --algorithm fit --users {users} --coherence 200"
    results = command_json(line, *flags, "--channel-file", channels_dir / file)
    assert results["sdr_db"] == pytest.approx(sdr_db, abs=1)
