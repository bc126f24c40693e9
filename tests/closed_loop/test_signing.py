# SPDX-License-Identifier: GPL-3.0-or-later
import hmac
import struct
import time
from types import SimpleNamespace

import pytest
from gnuradio.onebit.closed_loop import signing
from gnuradio.onebit.closed_loop.signing import Signer, Stale, Verifier

KEY = b"sixteen letters!"


def test_a_signed_datagram_and_its_reply_are_those_in_the_manual():
    stamp = struct.pack("<8sQ8sq", b"a sender", 5, bytes(8), (verifier := Verifier(KEY))._started)
    datagram = b"body" + stamp + hmac.digest(KEY, b"datagram\0body" + stamp, "sha256")
    body, reply = verifier.verify(datagram)
    assert (body, reply[:8]) == (b"body", b"a sender")
    assert reply[16:] == hmac.digest(KEY, b"ticket\0" + reply[:16], "sha256")


def test_each_counts_once_in_any_order():
    verifier = Verifier(KEY)
    signer = Signer(KEY)
    datagrams = [signer.sign(bytes([count % 256])) for count in range(5000)]
    for count in (3, 0, 4999, 1000):
        assert verifier.verify(datagrams[count])[0] == bytes([count % 256])
    for count in (3, 0, 4999, 1000):
        with pytest.raises(ValueError, match="copy"):
            verifier.verify(datagrams[count])


def test_none_counts_again_after_the_station_starts_again():
    verifier = Verifier(KEY)
    signer = Signer(KEY)
    before_ticket = signer.sign(b"first")
    signer.ticket = signer.ticket_in(verifier.verify(before_ticket)[1])
    with_ticket = signer.sign(b"second")
    assert verifier.verify(with_ticket) == (b"second", b"")
    restarted = Verifier(KEY)
    for copy in (before_ticket, with_ticket):
        with pytest.raises(Stale) as stale:
            restarted.verify(copy)
    signer.ticket = signer.ticket_in(stale.value.reply)
    assert restarted.verify(signer.sign(b"third"))[0] == b"third"


@pytest.mark.parametrize("hours", [-5, 5])
def test_the_clocks_need_not_agree(hours, monkeypatch):
    verifier = Verifier(KEY)
    signer = Signer(KEY)

    def signed(body):
        with monkeypatch.context() as patch:
            wrong = SimpleNamespace(time_ns=lambda: time.time_ns() + hours * 3600 * 10**9)
            patch.setattr(signing, "time", wrong)
            return signer.sign(body)

    with pytest.raises(Stale) as stale:
        verifier.verify(signed(b"first"))
    assert Signer(KEY).ticket_in(stale.value.reply) is None
    signer.ticket = signer.ticket_in(stale.value.reply)
    assert verifier.verify(signed(b"second"))[0] == b"second"


def test_forgetting_senders_lets_no_copy_in(monkeypatch):
    monkeypatch.setattr(signing, "_MAX_SENDERS", 2)
    verifier = Verifier(KEY)
    first, second = (Signer(KEY).sign(b"x") for _ in range(2))
    verifier.verify(first)
    verifier.verify(second)
    with pytest.raises(Stale):
        verifier.verify(first)


def test_the_window_remembers_4096_counts():
    verifier = Verifier(KEY)
    signer = Signer(KEY)
    datagrams = [signer.sign(b"x") for _ in range(4200)]
    counted = [200, 300, 301, 2000, 4199, 4199 - 4095]
    for count in counted:
        verifier.verify(datagrams[count])
    for count in [*counted, 4199 - 4096]:
        with pytest.raises(ValueError, match="copy"):
            verifier.verify(datagrams[count])
    for count in (201, 299, 4198):
        assert verifier.verify(datagrams[count])[0] == b"x"
