# SPDX-License-Identifier: GPL-3.0-or-later
"""Pools of places, DeepMIMO's layouts, and a whole workspace as Octave saves it."""

import numpy as np
import pytest
from gnuradio import onebit
from scipy import io
from support import ROOT, gaussian

# Base stations, users, antennas and subcarriers.
H = gaussian(np.random.default_rng(0), 4, 30, 16, 8)


def as_taps(responses):
    return np.fft.ifft(np.fft.ifftshift(responses, axes=3), axis=3).transpose(0, 3, 1, 2)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 2, 1)])
def test_a_pool_in_a_few_draws_opens_with_a_remark_on_the_guess(order, tmp_path, caplog):
    np.save(tmp_path / "H.npy", H[:3, :, :, 0].transpose(order))
    assert np.array_equal(onebit.load_channels(tmp_path / "H.npy", 16, 8), H[:3, :, :, 0])
    assert "from 30 rows is a guess" in caplog.text


def test_four_long_axes_need_their_names(tmp_path):
    np.save(tmp_path / "H.npy", H)
    with pytest.raises(ValueError, match="no axis .* has exactly 10 users.*set `axes`"):
        onebit.load_channels(tmp_path / "H.npy", 16, 10)


def save_as_deepmimo_for_matlab(path, responses, version):
    def cells(items):
        row = np.empty((1, len(items)), object)
        row[0] = items
        return row

    def channel(user):
        # From version 2 on the user's antennas come first. MATLAB drops a last axis of 1.
        return user if version == 1 else user.T if user.shape[1] == 1 else user[None]

    stations = [
        {"user": cells([{"channel": channel(user), "loc": np.ones(3)} for user in users])}
        for users in responses
    ]
    io.savemat(path, {"DeepMIMO_dataset": cells(stations)})


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("stations", [1, 2, 4])
@pytest.mark.parametrize("subcarriers", [1, 8])
def test_deepmimo_for_matlab(version, stations, subcarriers, tmp_path):
    responses = H[:stations, ..., :subcarriers]
    save_as_deepmimo_for_matlab(tmp_path / "H.mat", responses, version)
    axes = "draws," * (version > 1) + "antennas,subcarriers,users"
    loaded = onebit.load_channels(tmp_path / "H.mat", 16, 4, "DeepMIMO_dataset.user.channel", axes)
    np.testing.assert_allclose(loaded, as_taps(responses), atol=1e-6)
    if subcarriers == 1:  # Also where there are as many base stations as users.
        assert np.array_equal(onebit.load_channels(tmp_path / "H.mat", 16, 4), responses[..., 0])


@pytest.mark.parametrize("stations", [1, 3])
@pytest.mark.parametrize("subcarriers", [1, 8])
def test_deepmimo_4(stations, subcarriers, tmp_path):
    responses = H[:stations, ..., :subcarriers]
    file = tmp_path / "H.npy"
    np.save(file, responses[:, :, None] if stations > 1 else responses[0, :, None])
    axes = "draws," * (stations > 1) + "users,draws,antennas,subcarriers"
    np.testing.assert_allclose(
        onebit.load_channels(file, 16, 4, axes=axes), as_taps(responses), atol=1e-6
    )
    if subcarriers == 1:
        for axes in (None, "draws," * (stations > 1) + "users,antennas"):
            assert np.array_equal(onebit.load_channels(file, 16, 4, axes=axes), responses[..., 0])


def test_as_many_subcarriers_as_users_get_a_remark(tmp_path, caplog):
    np.save(tmp_path / "H.npy", H[0, :, None])
    onebit.load_channels(tmp_path / "H.npy", 16, 8)
    assert not caplog.messages
    np.save(tmp_path / "H.npy", np.fft.fft(H[0, :, None], 512)[..., :8])
    onebit.load_channels(tmp_path / "H.npy", 16, 8)
    assert "if they are subcarriers" in caplog.text


def test_a_last_axis_that_matlab_dropped_may_be_named(tmp_path):
    io.savemat(tmp_path / "H.mat", {"H": H[0]})
    loaded = onebit.load_channels(tmp_path / "H.mat", axes="users,antennas,subcarriers,draws")
    np.testing.assert_allclose(loaded, as_taps(H[:1]), atol=1e-6)


def test_octaves_text_may_hold_any_kind_of_variable_beside_the_channel(tmp_path):
    """Octave 7.3 wrote the file. Its function `taper` has a copy of H, which is no choice."""
    file = ROOT / "tests/data/octave-workspace.txt"
    matrix = np.arange(1, 13).reshape(4, 3).T + 0.5j
    assert np.array_equal(onebit.load_channels(file, 4, 3), [matrix])
    nested = onebit.load_channels(file, variable="params.nested.G", axes="users,antennas")
    assert np.array_equal(nested, [2 * matrix[:, :3]])
    stacked = onebit.load_channels(file, 5, 3, "user.row")
    assert np.array_equal(stacked[..., :4], [matrix, 2 * matrix])

    (tmp_path / "cut.txt").write_text(file.read_text().partition("# name: nested")[0])
    with pytest.raises(ValueError, match="cut off or damaged in Octave's params"):
        onebit.load_channels(tmp_path / "cut.txt", 4, 3)
