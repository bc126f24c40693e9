# SPDX-License-Identifier: GPL-3.0-or-later
"""IP through the link, on a TUN interface."""

import re
import shutil
import subprocess
from ipaddress import IPv4Address
from typing import Any

import pmt
import psutil
from gnuradio import network

from ..._support import checks
from ...closed_loop.ip_plan import IpPlan, destination
from ..closed_loop.messages import DATA, bytes_of, to_pdu
from ..runtime.message_block import MessageBlock

TUN, OTHER, PDUS = map(pmt.intern, ("tun", "other", "pdus"))
_MTU = 1500


def open_tun(name: str, address: IPv4Address, prefix_length: int) -> Any:
    """Returns GNU Radio's block for an interface that is up and has this address."""
    if not re.fullmatch(r"\w[\w-]{0,14}", name, re.ASCII):
        checks.refuse("--tun", name, "an interface's name of up to 15 letters and digits")
    try:
        block = network.tuntap_pdu(name, _MTU, True)
    except RuntimeError:
        raise ValueError(
            f"cannot open the interface {name}; run as root, and give --tun a name that is free"
        ) from None
    # One that root has prepared needs no more rights.
    if interface_at(address) != name:
        if not (ip := shutil.which("ip") or shutil.which("/usr/sbin/ip")):
            raise ValueError("--tun needs the program ip; install iproute2")
        for words in (f"address add {address}/{prefix_length} dev {name}", f"link set {name} up"):
            done = subprocess.run([ip, *words.split()], capture_output=True, text=True)
            if done.returncode:
                raise ValueError(f"'ip {words}' failed: {done.stderr}; run as root")
    return block


def interface_at(address: IPv4Address) -> str | None:
    """Returns the name of this host's interface that has an address."""
    for name, entries in psutil.net_if_addrs().items():
        if any(entry.address == str(address) for entry in entries):
            return name
    return None


class ip_router(MessageBlock):
    """Stands between the link, on the ports `data`, and a TUN interface, on the ports `tun`.

    What comes from the link and is no IP packet goes to `other`. `user` is None at the station.
    """

    def __init__(self, plan: IpPlan, user: int | None) -> None:
        super().__init__(DATA, TUN, OTHER)
        self._plan, self._user = plan, user
        self._take(DATA, self._from_link)
        self._take(TUN, self._from_interface)

    def _from_link(self, message: Any) -> None:
        self.message_port_pub(TUN if destination(bytes_of(message)) else OTHER, message)

    def _from_interface(self, message: Any) -> None:
        packet = bytes_of(message)
        # Hosts greet every new interface with multicasts and IPv6.
        if (address := destination(packet)) is None or address.is_multicast:
            return
        user = self._plan.user_at(address) if self._user is None else self._user
        if user is None:
            first, last = self._plan.terminal(0), self._plan.terminal(self._plan.num_users - 1)
            self._warn(f"ignored a packet for {address}; the users are at {first} to {last}")
        else:
            self.message_port_pub(DATA, to_pdu(user, packet))
