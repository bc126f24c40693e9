# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from support import matrices, stream


def tagged_channels(room, antennas, count=1):
    users = len(room.places())
    tagger = onebit.channel_tagger(users, antennas, room, 1)
    _, tags = stream(np.ones((count, users), np.complex64), tagger)
    return matrices(tags, "channel", users, antennas)


def test_a_channel_is_the_spherical_wave_from_each_antenna():
    """The room of 20 antennas is 10 wavelengths wide and 7 deep."""
    first, second = tagged_channels(onebit.Room([(0.5, 0.5), (0.025, 3 / 7)]), 20, 2)
    assert np.array_equal(first, second)
    assert np.mean(abs(first[0]) ** 2) == pytest.approx(1)
    # Antenna 0 is 3 wavelengths from the second user, antenna 8 is 5, and antenna 5 is 3.905.
    ratios = first[1, [8, 5]] / first[1, 0]
    assert ratios == pytest.approx([3 / 5, 3 / 3.905 * np.exp(-2j * np.pi * 0.905)], abs=2e-3)


def test_a_user_at_an_antenna_has_a_finite_channel():
    assert abs(tagged_channels(onebit.Room([(0.025, 0)]), 20)).max() < 5


def test_a_moved_user_has_its_new_channel_from_the_next_draw(rng):
    room = onebit.Room([(0.2, 0.5), (0.7, 0.5)])
    draws = room.draws(2, 8, rng, 0)
    before, _ = next(draws)
    room.move(0, 0.7, 0.5)
    assert np.array_equal(next(draws)[0], before[[1, 1]])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: onebit.Room([0.2, 0.5]), "places .*one for each user"),
        (lambda: onebit.Room([]), "places"),
        (lambda: onebit.Room([(0.2, 0.5), (0.1,)]), "places"),
        (lambda: onebit.Room([(3, 0.5)]), "across .*0 to 1"),
        (lambda: onebit.Room([(0.2, 0.5)]).move(1, 0, 0), "user"),
        (lambda: onebit.channel_tagger(2, 8, onebit.Room([(0, 1)])), "num_users .*room's places"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
