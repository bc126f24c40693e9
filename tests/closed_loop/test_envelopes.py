# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.onebit.closed_loop.envelopes import IP_LABEL, Opener, Packet, Sealer

KEY = b"sixteen letters!"


def ends(key=KEY):
    sealer = Sealer(3, key)
    opener = Opener(3, key, is_replay=False)
    if key:
        sealer.follow(opener.expected)
    return sealer, opener


@pytest.mark.parametrize("key", [b"", KEY])
def test_the_label_travels_with_the_packet(key):
    sealer, opener = ends(key)
    for packet in (Packet(0, b"x"), Packet(2**31 - 1, bytes(2048))):
        assert opener.open(sealer.seal(*packet), True) == packet


def test_no_bit_of_a_signed_packet_can_be_changed():
    sealer, opener = ends()
    sealed = sealer.seal(7, b"pay 1")
    for bit in range(8 * len(sealed)):
        with pytest.raises(ValueError, match="no valid HMAC|not signed"):
            opener.open((int.from_bytes(sealed) ^ 1 << bit).to_bytes(len(sealed)), True)
    with pytest.raises(ValueError, match="no valid HMAC"):
        Opener(4, KEY, is_replay=True).open(sealed, True)
    assert opener.open(sealed, True) == (7, b"pay 1")


def test_a_signed_packet_counts_once_whichever_end_starts_again():
    sealer, opener = ends()
    first, _, third = (sealer.seal(0, b"x") for _ in range(3))
    opener.open(first, True)
    opener.open(third, True)
    new_sealer = Sealer(3, KEY)
    new_sealer.follow(opener.expected)
    assert opener.open(new_sealer.seal(0, b"new station"), True).data == b"new station"
    new_opener = Opener(3, KEY, is_replay=False)
    for listener in (opener, new_opener):
        for copy in (first, third):
            with pytest.raises(ValueError, match="copy"):
                listener.open(copy, True)
    sealer.follow(new_opener.expected)
    assert new_opener.open(sealer.seal(0, b"new terminal"), True).data == b"new terminal"


def test_late_feedback_does_not_take_the_numbers_back():
    sealer, opener = ends()
    reported = opener.expected
    for _ in range(3):
        opener.open(sealer.seal(0, b"x"), True)
        sealer.follow(reported)


def test_a_recording_replays_once_with_its_key_or_without():
    sealed = ends()[0].seal(0, b"x")
    replaying = Opener(3, KEY, is_replay=True)
    assert replaying.open(sealed, True) == Opener(3, b"", True).open(sealed, True) == (0, b"x")
    with pytest.raises(ValueError, match="copy"):
        replaying.open(sealed, True)


def test_a_key_refuses_frames_without_envelopes_and_ip_needs_one():
    with pytest.raises(ValueError, match="not signed"):
        ends()[1].open(b"from release 1.2", False)
    sealer, opener = ends(b"")
    with pytest.raises(ValueError, match="IP, which needs a key"):
        opener.open(sealer.seal(IP_LABEL, b"x"), True)
