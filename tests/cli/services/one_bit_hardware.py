# SPDX-License-Identifier: GPL-3.0-or-later
"""A program that stands in for one-bit pins, the air and two terminals. It prints their goodput.

It reads a FIFO only as fast as it simulates, as hardware would at its own clock.
Arguments: the FIFO, the station's feedback port and first UDP port, the frames and the seed.
"""

import json
import os
import socket
import sys
import time

import numpy as np
from gnuradio import gr, onebit

ANTENNAS = 16
OVERSAMPLING = 4
SETTLED = 100
fifo = sys.argv[1]
port, udp, frames, seed = map(int, sys.argv[2:])


class Pins(gr.interp_block):
    """Holds each sign for a symbol, which makes rectangular pulses."""

    def __init__(self):
        super().__init__("pins", None, [(np.complex64, ANTENNAS)], OVERSAMPLING)
        self._bits = open(fifo, "rb", buffering=1024)  # noqa: SIM115
        self.gateway.set_min_output_buffer(0, 4096)

    def work(self, inputs, outputs):
        octets = self._bits.read(len(outputs[0]) // OVERSAMPLING * ANTENNAS // 4)
        parts = 2.0 * np.unpackbits(np.frombuffer(octets, np.uint8), bitorder="little") - 1
        signs = parts.view(complex).reshape(-1, ANTENNAS) / np.sqrt(2 * ANTENNAS)
        outputs[0][: OVERSAMPLING * len(signs)] = signs.repeat(OVERSAMPLING, axis=0)
        return OVERSAMPLING * len(signs) or -1


graph = gr.top_block()
pins = Pins()
radios = onebit.simulated_radios(2, ANTENNAS, 20, seed=seed, doppler_hz=3)
terminals = [onebit.user_terminal(user, ANTENNAS) for user in range(2)]
feedback = onebit.feedback_sink(port)
graph.connect(pins, radios)
for user, terminal in enumerate(terminals):
    graph.connect((radios, user), terminal)
    graph.msg_connect(terminal, "feedback", feedback, "feedback")
graph.start()

program = socket.socket(type=socket.SOCK_DGRAM)
offered = [0, 0]
early = None
while True:
    counts = np.array([[terminal.beacons(), terminal.packets()] for terminal in terminals])
    for user, packets in enumerate(counts[:, 1]):
        for _ in range(offered[user], packets + 60):
            program.sendto(bytes(1400), ("127.0.0.1", udp + user))
            offered[user] += 1
    if early is None and counts[:, 0].min() >= SETTLED:
        early = counts
    if counts[:, 0].min() >= frames:
        break
    time.sleep(0.02)
beacons, packets = (counts - early).T
print(json.dumps(np.mean(8 * 1400 * packets / (2560 * beacons))), flush=True)
os._exit(0)
