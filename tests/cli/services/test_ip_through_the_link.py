# SPDX-License-Identifier: GPL-3.0-or-later
"""Two hosts, as network namespaces with a cable between them."""

import json
import os
import shutil
import socket
import statistics
import subprocess
import sys

import psutil
import pytest
import yaml
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import IP, to_pdu
from services import counted, has_trouble, inbox, is_served
from support import ROOT, run, running, wait_until

pytestmark = pytest.mark.own_network
STATION = "10.73.0.1"
USER = "10.73.0.3"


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


def test_ping_and_tcp_cross_the_link_and_come_back_by_cable(launch, other_host, key):
    there = other_host()
    shared = f"--tun --key-file {key}"
    # Well above what the fastest scheme needs: between two schemes, the noise would choose.
    launch(f"station --port 192.0.2.1:5560 --symbol-rate 100e3 --snr 30 {shared}")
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
    assert goodput > 0.8 * max(status["goodput"] for status in statuses) > 2.5


def test_nothing_listens_beyond_loopback_unless_it_is_told_to(launch):
    station = launch("station --symbol-rate 100e3")
    terminal = launch("terminal")
    terminal.until(is_served)
    assert {port.laddr.ip for port in psutil.net_connections()} == {"127.0.0.1"}
    station.stop()
    station = launch("station --port 0.0.0.0:5560")
    assert (station.wait(), "needs the same --key-file" in station.errors()) == (2, True)


def test_a_host_without_iproute2_is_told_to_install_it(other_host, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(ValueError, match="install iproute2"):
        onebit.station_tun(1)


def test_two_interfaces_on_one_host_get_a_warning(launch, other_host, key):
    launch(f"station --symbol-rate 100e3 --tun --key-file {key}").until()
    taken = launch(f"terminal --tun --key-file {key}")
    assert (taken.wait(), "cannot open the interface onebit" in taken.errors()) == (2, True)
    terminal = launch(f"terminal --tun other --key-file {key}")
    terminal.until(has_trouble("IP takes a short cut past the link"))


def udp_in_ip(source, destination, payload):
    body = (4000 << 48 | 9999 << 32 | 8 + len(payload) << 16).to_bytes(8) + payload
    start = b"\x45\0" + (20 + len(body)).to_bytes(2) + b"\0\0\0\0\x40\x11"
    ends = socket.inet_aton(source) + socket.inet_aton(destination)
    checksum = -int.from_bytes(start + bytes(2) + ends) % 0xFFFF
    return start + checksum.to_bytes(2) + ends + body


def listener(host):
    own = socket.socket(type=socket.SOCK_DGRAM)
    own.bind((host, 9999))
    own.settimeout(60)
    return own


def test_both_ends_pass_only_their_own_addresses(other_host):
    other_host()
    for make, own, peer in (
        (onebit.station_tun, STATION, USER),
        (onebit.terminal_tun, USER, STATION),
    ):
        tun = make(2 if own == STATION else 1, f"tun{own[-1]}")
        graph = gr.top_block()
        graph.msg_connect(tun, "ip", sent := blocks.message_debug(), "store")
        with running(graph), listener("0.0.0.0") as service, sender_at(own) as sender:
            strays = [udp_in_ip("10.73.0.2", own, b"x"), udp_in_ip(peer, "192.0.2.1", b"x"), b"x"]
            for packet in [*strays, udp_in_ip(peer, own, b"proper")]:
                tun.gateway._post(IP, to_pdu(1, packet))
            assert service.recv(99) == b"proper"
            sender.sendto(b"to a stranger", ("10.73.0.77", 9))
            with sender_at("192.0.2.1") as foreign:
                foreign.sendto(b"from another address", (peer, 9))
            sender.sendto(b"proper", (peer, 9))
            wait_until(
                lambda tun=tun, sent=sent: (tun.bad_packets(), sent.num_messages()) == (5, 1)
            )
        run("ip", "link", "delete", "dev", f"tun{own[-1]}")


def sender_at(host):
    own = socket.socket(type=socket.SOCK_DGRAM)
    own.bind((host, 0))
    return own


def test_a_datagram_that_looks_like_ip_stays_a_datagram(launch, other_host, key):
    there = other_host()
    shared = f"--tun --key-file {key}"
    launch(f"station --port 192.0.2.1:5560 --symbol-rate 100e3 --snr 20 {shared}")
    flags = f"--station 192.0.2.1:5560 --user 1 --udp 192.0.2.1:9999 {shared}"
    launch(f"terminal {flags}", prefix=there).until(is_served)
    question = udp_in_ip(STATION, USER, b"x")
    answer = udp_in_ip(USER, STATION, b"x")
    with inbox() as asker, listener("192.0.2.1") as program:
        asker.sendto(question, ("127.0.0.1", 52001))
        arrived, way_back = program.recvfrom(99)
        program.sendto(answer, way_back)
        assert (arrived, asker.recv(99)) == (question, answer)


def test_a_flood_of_ip_is_counted_to_the_last_packet(launch, other_host, key):
    station = launch(f"station --symbol-rate 20e3 --tun --key-file {key}")
    station.until()
    with sender_at(STATION) as sender:
        for _ in range(50_000):
            sender.sendto(bytes(1400), (USER, 9))
    station.until(lambda status: counted(status, 1) + status["bad_packets"] == 50_000)


def test_an_interfaces_troubles_are_named_and_its_removal_is_a_failure(launch, other_host, key):
    """Its name is also a word of `ip`, and root has prepared it but left it down."""
    run("ip", "tuntap", "add", "dev", "up", "mode", "tun")
    run("ip", "address", "add", f"{STATION}/22", "dev", "up")
    station = launch(f"station --symbol-rate 20e3 --tun up --key-file {key}")
    station.until()
    assert psutil.net_if_stats()["up"].isup
    for change, trouble in {
        "link set dev up mtu 9000": "has an MTU of 9000",
        "address flush dev up": "has lost its address",
        "link set dev up down": "is down; run 'ip link set dev up up'",
    }.items():
        run("ip", *change.split())
        station.until(has_trouble(trouble))
    run("ip", "link", "delete", "dev", "up")
    assert (station.wait(), station.status["final"]) == (1, True)
    (line,) = station.errors().splitlines()
    assert "the interface up was removed" in line


def test_the_examples_carry_ip_once_their_tun_blocks_are_enabled(other_host, key, tmp_path):
    there = other_host()
    processes = []
    for name, prefix in (("testbed_station", []), ("testbed_terminal", there)):
        flowgraph = yaml.safe_load((ROOT / f"examples/{name}.grc").read_text())
        (tun,) = (block for block in flowgraph["blocks"] if block["name"] == "tun")
        tun["states"]["state"] = "enabled"
        (tmp_path / "example.grc").write_text(yaml.safe_dump(flowgraph))
        run("grcc", "-o", tmp_path, tmp_path / "example.grc")
        line = [*prefix, sys.executable, tmp_path / f"{name}.py", "--key-file", key]
        processes.append(subprocess.Popen([*map(str, line), "--feedback-address=192.0.2.1:5560"]))
    try:
        wait_until(
            lambda: "onebit" in psutil.net_if_addrs() and psutil.net_if_stats()["onebit"].isup
        )
        run("ping", "-c", 1, "-w", 60, "10.73.0.2")
    finally:
        for process in processes:
            process.kill()
            process.wait()
