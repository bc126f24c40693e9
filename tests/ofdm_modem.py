# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's OFDM modem as it comes, at both ends of two users' cables."""

import numpy as np
from gnuradio import blocks, digital, gr

PACKET_BYTES = 104


class Modems:
    def __init__(self, graph, station, terminals, packets, bits=3):
        settings = {"packet_length_tag_key": "length", "bps_payload": bits, "scramble_bits": True}
        self._sent = [np.random.default_rng(user).bytes(packets * PACKET_BYTES) for user in (0, 1)]
        self._sinks = [blocks.vector_sink_b() for _ in terminals]
        self._blocks = []  # Python's hierarchical blocks must outlive the run.
        join = blocks.streams_to_vector(gr.sizeof_gr_complex, 2)
        graph.connect(join, station)
        for user, terminal in enumerate(terminals):
            # More packets flush the receiver.
            octets = blocks.vector_source_b(list(self._sent[user] + bytes(3 * PACKET_BYTES)))
            tagger = blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "length")
            transmitter = digital.ofdm_tx(**settings)
            pauses = digital.burst_shaper_cc([], 400, 400, False, "length")
            graph.connect(octets, tagger, transmitter, pauses, (join, user))
            receiver = digital.ofdm_rx(**settings)
            receiver.set_min_output_buffer(40_000)
            graph.connect(terminal, receiver, self._sinks[user])
            self._blocks += [transmitter, receiver]

    def arrived(self):
        """The number of each user's own packets that have come."""

        def packets(octets):
            starts = range(0, len(octets), PACKET_BYTES)
            return {bytes(octets[start : start + PACKET_BYTES]) for start in starts}

        pairs = zip(self._sent, self._sinks, strict=True)
        return [len(packets(sent) & packets(sink.data())) for sent, sink in pairs]
