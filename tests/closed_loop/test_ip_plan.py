# SPDX-License-Identifier: GPL-3.0-or-later
from ipaddress import IPv4Address

import pytest
from gnuradio.onebit.closed_loop.ip_plan import IpPlan, endpoints

HEADER = bytes([0x45, *bytes(11), 10, 73, 0, 1, 10, 73, 0, 2])


def test_a_network_must_hold_the_station_and_its_users():
    plan = IpPlan("10.0.0.0/29", 5)
    assert (str(plan.station), str(plan.terminal(4))) == ("10.0.0.1", "10.0.0.6")
    with pytest.raises(ValueError, match="large enough for user 5,"):
        IpPlan("10.0.0.0/29", 6)


def test_only_a_whole_ipv4_header_has_endpoints():
    assert endpoints(HEADER) == (IPv4Address("10.73.0.1"), IPv4Address("10.73.0.2"))
    for packet in (HEADER[:-1], b"\x65" + HEADER[1:], b"\x35" + HEADER[1:]):
        assert endpoints(packet) is None
