# SPDX-License-Identifier: GPL-3.0-or-later
"""Two hosts, as network namespaces with a cable between them."""

import json
import os
import shutil
import statistics
import subprocess
from ipaddress import IPv4Address

import psutil
import pytest
from gnuradio.onebit.blocks.network.tun import open_tun
from services import is_served
from support import run, wait_until

pytestmark = pytest.mark.own_network
STATION, USER = "10.73.0.1", "10.73.0.3"


@pytest.fixture
def other_host():
    """Returns a function that makes the host, and gives the words that run a command there."""
    if not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("/dev/net/tun cannot be opened")
    holders = []

    def make():
        line = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
        holders.append(subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        holders[0].stdout.readline()
        there = ["nsenter", "--net", "--target", holders[0].pid]
        run("ip", *["link", "add", "wire", "type", "veth", "peer", "wire", "netns"], holders[0].pid)
        for number, host in enumerate([[], there], 1):
            run(*host, "ip", "address", "add", f"192.0.2.{number}/24", "dev", "wire")
            for interface in ("lo", "wire"):
                run(*host, "ip", "link", "set", interface, "up")
        return there

    yield make
    for holder in holders:
        holder.communicate()


def test_ping_and_tcp_cross_the_link_and_come_back_by_cable(launch, other_host, tmp_path):
    there = other_host()
    (tmp_path / "key").write_text("a secret of enough letters")
    shared = f"--tun --key-file {tmp_path}/key"
    launch(f"station --port 192.0.2.1:5560 --symbol-rate 100e3 --snr 20 {shared}")
    terminal = launch(f"terminal --station 192.0.2.1:5560 --user 1 {shared}", prefix=there)
    terminal.until(is_served)
    for host, address in (([], USER), (there, STATION)):
        ping = f"ping -c 3 -i 0.2 -W 60 -s 1472 {address}"
        assert " 3 received" in run(*host, *ping.split()).stdout
    terminal.until(lambda status: status["packets"] == 6)

    # The user fetches a file. Rates are taken against the symbols, whose pace the host sets.
    with subprocess.Popen(
        ["timeout", "120", "iperf3", "--server", "--one-off"], stdout=subprocess.DEVNULL
    ) as server:
        wait_until(lambda: any(port.laddr.port == 5201 for port in psutil.net_connections("tcp")))
        before = terminal.status
        line = f"iperf3 --client {STATION} --reverse --congestion reno --bytes 400K --json"
        received = json.loads(run(*there, *line.split()).stdout)["end"]["sum_received"]
        server.wait(60)
    statuses = terminal.history[terminal.history.index(before) :]
    symbol_rate = statistics.mean(status["symbols_per_second"] for status in statuses)
    goodput = received["bits_per_second"] / symbol_rate
    print(f"TCP: {goodput:.2f} bits a symbol;", [status["goodput"] for status in statuses])
    assert goodput > 0.8 * max(status["goodput"] for status in statuses) > 2


def test_nothing_listens_beyond_loopback_unless_it_is_told_to(launch):
    station, terminal = launch("station --symbol-rate 100e3"), launch("terminal")
    terminal.until(is_served)
    assert {port.laddr.ip for port in psutil.net_connections()} == {"127.0.0.1"}
    station.stop()
    station = launch("station --port 0.0.0.0:5560")
    station.until()
    assert "whoever reaches 0.0.0.0:5560 can steer the beams" in station.errors()


def test_a_host_without_iproute2_is_told_to_install_it(other_host, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(ValueError, match="install iproute2"):
        open_tun("onebit", IPv4Address(STATION), 22)


def test_two_interfaces_on_one_host_get_a_warning(launch, other_host):
    launch("station --symbol-rate 100e3 --tun").until()
    taken = launch("terminal --tun")
    assert (taken.wait(), "cannot open the interface onebit" in taken.errors()) == (2, True)
    terminal = launch("terminal --tun other")
    terminal.until()
    assert "IP takes a short cut past the link" in terminal.errors()
