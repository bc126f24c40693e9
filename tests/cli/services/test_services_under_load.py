# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts, floods and a slow host."""

import re
import threading
from pathlib import Path

import pytest
from services import counted, has_trouble, inbox, is_served
from support import wait_until


def is_drained(port):
    return re.search(rf":{port:04X} \S+ \w+ \w+:0+ ", Path("/proc/net/udp").read_text())


@pytest.mark.parametrize("size", [100, 2048])
def test_a_burst_of_a_megabyte_arrives_whole_and_in_order(size, link):
    station = link.station("--users 1 --symbol-rate 0 --oversampling 2")
    station.until()
    link.terminal("--oversampling 2").until(is_served)
    datagrams = [number.to_bytes(size) for number in range(2**20 // size)]
    arrived = []
    with inbox() as sender, inbox(link.exit) as receiver:

        def receive():
            arrived.extend(receiver.recv(4096) for _ in datagrams)

        reader = threading.Thread(target=receive, daemon=True)
        reader.start()
        for number, datagram in enumerate(datagrams):
            sender.sendto(datagram, ("127.0.0.1", link.udp))
            # Without root the kernel holds few, and the host's scheduling would decide.
            if number % 40 == 0:
                wait_until(lambda: is_drained(link.udp))
        wait_until(
            lambda: not reader.is_alive() or station.status["users"][0]["dropped_packets"], 300
        )
    assert arrived == datagrams


def test_every_datagram_of_a_flood_is_counted(link):
    station = link.station()
    station.until()
    with inbox() as sender:
        for _ in range(30_000):
            sender.sendto(bytes(1400), ("127.0.0.1", link.udp + 1))
    status = station.until(lambda status: counted(status, 1) == 30_000)
    assert status["users"][1]["dropped_packets"] > 27_000


def test_a_host_that_cannot_hold_the_symbol_rate_is_named(link):
    link.station("--symbol-rate 1e9").until(has_trouble("too slow: it keeps up with"))


def test_samples_that_come_in_pieces_are_no_sign_of_a_slow_host(link):
    station = link.station("--symbol-rate 500")
    station.until(lambda status: len(station.history) > 4)
    assert not any(status["troubles"] for status in station.history)
