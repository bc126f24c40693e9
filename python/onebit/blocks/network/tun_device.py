# SPDX-License-Identifier: GPL-3.0-or-later
"""A TUN interface of Linux's.

GNU Radio's TUNTAP PDU will not do: it fills a queue without bound, and aborts the process when its
interface is removed.
"""

import fcntl
import os
import re
import shutil
import struct
import subprocess
from ipaddress import IPv4Address

import psutil

from ..._support import checks

# From linux/if_tun.h.
_TUNSETIFF = 0x400454CA
_TUNGETIFF = 0x800454D2
_IFF_TUN = 0x0001
_IFF_NO_PI = 0x1000
_REQUEST = struct.Struct("16sH22x")
# Printable ASCII, but for what Linux refuses or would expand.
_NAME = re.compile(r"(?!\.\.?$)(?:(?![/:%])[!-~]){1,15}")
_QUEUE_PACKETS = 4096


def interface_at(address: IPv4Address) -> str | None:
    """Returns the name of this host's interface that has an address."""
    for name, entries in psutil.net_if_addrs().items():
        if any(entry.address == str(address) for entry in entries):
            return name
    return None


class TunDevice:
    """An interface that is up and has this address. One that root has prepared needs no rights."""

    def __init__(self, name: str, address: IPv4Address, prefix_length: int) -> None:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            allowed = "up to 15 ASCII characters without a space, /, : or %"
            checks.refuse("the TUN interface's name", name, allowed)
        self.name = name
        self._address = address
        self._address_with_prefix = f"{address}/{prefix_length}"
        try:
            self.descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            request = _REQUEST.pack(name.encode(), _IFF_TUN | _IFF_NO_PI)
            fcntl.ioctl(self.descriptor, _TUNSETIFF, request)
        except OSError as fault:
            raise ValueError(
                f"cannot open the interface {name} ({fault.strerror}); run as root, and choose a "
                "name that is free"
            ) from None
        if not self._has_address():
            # Or the host would greet the link with IPv6, which it may also lack altogether.
            _ip("link", "set", "dev", name, "addrgenmode", "none", check=False)
            _ip("link", "set", "dev", name, "txqueuelen", str(_QUEUE_PACKETS))
            _ip("address", "add", self._address_with_prefix, "dev", name)
        if not self._is_up():
            _ip("link", "set", "dev", name, "up")
        self._drops = 0
        self._drops_before = self._read_drops()

    def __del__(self) -> None:
        if "descriptor" in vars(self):
            os.close(self.descriptor)

    def kernel_drops(self) -> int:
        """The number of packets that the host dropped before they could be read."""
        self._drops = max(self._drops, self._read_drops() - self._drops_before)
        return self._drops

    def trouble(self, largest_mtu: int) -> str:
        """Returns what keeps packets from passing, with its cure. Raises OSError if it is gone."""
        try:
            answer = fcntl.ioctl(self.descriptor, _TUNGETIFF, bytes(_REQUEST.size))
        except OSError:
            raise OSError(f"the interface {self.name} was removed; start again") from None
        self.name = os.fsdecode(_REQUEST.unpack(answer)[0].rstrip(b"\0"))
        state = psutil.net_if_stats().get(self.name)
        if state is None:
            return f"the interface {self.name} has left this network namespace; move it back"
        if not state.isup:
            return f"the interface {self.name} is down; run 'ip link set dev {self.name} up'"
        if not self._has_address():
            cure = f"ip address add {self._address_with_prefix} dev {self.name}"
            return f"the interface {self.name} has lost its address; run '{cure}'"
        if state.mtu > largest_mtu:
            return (
                f"the interface {self.name} has an MTU of {state.mtu}, but no packet above "
                f"{largest_mtu} bytes crosses the link; lower its MTU"
            )
        return ""

    def _has_address(self) -> bool:
        entries = psutil.net_if_addrs().get(self.name, [])
        return any(entry.address == str(self._address) for entry in entries)

    def _is_up(self) -> bool:
        return psutil.net_if_stats()[self.name].isup

    def _read_drops(self) -> int:
        counters = psutil.net_io_counters(pernic=True, nowrap=False).get(self.name)
        return counters.dropout if counters else 0


def _ip(*words: str, check: bool = True) -> None:
    program = shutil.which("ip") or shutil.which("/usr/sbin/ip")
    if not program:
        raise ValueError("a TUN interface needs the program ip; install iproute2")
    done = subprocess.run([program, *words], capture_output=True, text=True)
    if check and done.returncode:
        raise ValueError(f"'ip {' '.join(words)}' failed: {done.stderr.strip()}; run as root")
