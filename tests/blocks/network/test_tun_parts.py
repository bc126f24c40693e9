# SPDX-License-Identifier: GPL-3.0-or-later
"""What needs no interface. tests/cli/services has IP through real ones."""

from ipaddress import IPv4Address

import pytest
from gnuradio.onebit.blocks.network.tun import _rule
from gnuradio.onebit.blocks.network.tun_device import _REQUEST, TunDevice, interface_at

STATION, FIRST, LAST = map(IPv4Address, ("10.73.0.1", "10.73.0.2", "10.73.0.5"))


def test_the_rule_names_one_peer_or_their_range():
    assert "between 10.73.0.2 and 10.73.0.1 passes" in _rule(
        FIRST, STATION, IPv4Address("10.73.0.1")
    )
    assert "and the users at 10.73.0.2 to 10.73.0.5 passes" in _rule(STATION, FIRST, LAST)


def test_an_interface_is_found_by_its_own_address_alone():
    assert interface_at(IPv4Address("127.0.0.1")) == "lo"
    for address in ("127.0.0.0", "127.0.0.2"):
        assert interface_at(IPv4Address(address)) is None


@pytest.mark.parametrize("name", ["", "..", "a b", "a/b", "sixteen_letters_", "é", None])
def test_a_name_that_linux_would_refuse_is_refused_first(name):
    with pytest.raises(ValueError, match="the TUN interface's name must be"):
        TunDevice(name, STATION, 22)


def test_a_request_has_the_size_of_linuxs_ifreq():
    assert _REQUEST.size == 40
