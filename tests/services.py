# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands `station` and `terminal` as processes, and datagrams through them."""

import contextlib
import itertools
import json
import re
import secrets
import select
import signal
import socket
import subprocess
import tempfile
import threading

import warm_start
from gnuradio.onebit.blocks.closed_loop.messages import DATA
from gnuradio.onebit.blocks.runtime.message_block import MessageBlock
from support import FULL_SOAK, wait_until

_KINDS = socket.SOCK_STREAM, socket.SOCK_DGRAM


class Process:
    """A command that prints its status as JSON. `status` is the latest of its `history`."""

    def __init__(self, *words):
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        # The soak's figures of memory are those of a usual start.
        self.process = (subprocess if FULL_SOAK else warm_start).Popen(
            [*map(str, words), "--json"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            text=True,
        )
        self.status = None
        self.history = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self.history.append(json.loads(line))
            self.status = self.history[-1]

    def errors(self):
        self._errors.seek(0)
        return self._errors.read()

    def until(self, condition=bool):
        """Waits for a status that meets the condition, and returns it."""
        met = []

        def is_met():
            assert self.process.poll() is None, self.errors()
            met[:] = [self.status]
            return met[0] and condition(met[0])

        try:
            wait_until(is_met)
        except AssertionError as fault:
            raise AssertionError(f"{fault}\n{self.status}") from None
        return met[0]

    def type(self, line):
        print(line, file=self.process.stdin, flush=True)

    def wait(self):
        code = self.process.wait(60)
        self._reader.join()
        return code

    def stop(self):
        """Ends it as a service manager does, and returns its last status."""
        self.process.send_signal(signal.SIGTERM)
        assert self.wait() == 0, self.errors()
        assert self.status["final"]
        return self.status

    def close(self):
        with self._errors, self.process:
            self.process.kill()
            self.wait()
            print(self.process.args, self.status, self.errors(), sep="\n")


class Gate(MessageBlock):
    """Takes no message on `data` until it is opened, as the end of a `with` does too."""

    def __init__(self):
        super().__init__()
        self.passed = []
        self._opened = threading.Event()
        self._take(DATA, self._pass)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.open()

    def open(self):
        self._opened.set()

    def _pass(self, message):
        self._opened.wait()
        self.passed.append(message)


def complaint(errors):
    """The command's one line. Drivers log from their own threads, before it or after it."""
    (line,) = re.findall(r"gr-onebit (?:station|terminal): (.*)", errors)
    return line


def is_served(terminal_status):
    return terminal_status["scheme"]


def has_trouble(text):
    return lambda status: any(text in trouble for trouble in status["troubles"])


def free_ports(count):
    """Neighbours, free for TCP and UDP, and below those that the system hands out by itself."""
    while True:
        with contextlib.ExitStack() as stack, contextlib.suppress(OSError):
            first = 10_000 + 8 * secrets.randbelow(2500)
            for port, kind in itertools.product(range(first, first + count), _KINDS):
                stack.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            return list(range(first, first + count))


def inbox(port=0):
    own = socket.socket(type=socket.SOCK_DGRAM)
    own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
    own.bind(("127.0.0.1", port))
    own.settimeout(60)
    return own


def crosses(datagram, station_port, exit_socket):
    """Sends a datagram until it arrives. A link that is coming up may drop the first ones."""

    def arrived():
        exit_socket.sendto(datagram, ("127.0.0.1", station_port))
        while select.select([exit_socket], [], [], 0.5)[0]:
            if exit_socket.recv(4096) == datagram:
                return True
        return False

    wait_until(arrived)


class Link:
    """Starts the ends of one link, on free ports."""

    def __init__(self, launch):
        self._launch = launch
        self.port, self.udp, _, self.exit, _ = free_ports(5)

    def station(self, flags=""):
        ports = f"--port {self.port} --udp {self.udp}"
        return self._launch(f"station {ports} --symbol-rate 100e3 --snr 20 {flags}")

    def terminal(self, flags="", user=0):
        ports = f"--station localhost:{self.port} --udp {self.exit + user}"
        return self._launch(f"terminal {ports} --user {user} {flags}")


def counted(station_status, user=0):
    """The packets for a user that a station has sent, holds, or has given up."""
    own = station_status["users"][user]
    return sum(own[f"{fate}_packets"] for fate in ("sent", "queued", "dropped"))
