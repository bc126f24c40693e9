# SPDX-License-Identifier: GPL-3.0-or-later
"""`base_station` and `user_terminal` as a cable, on the simulated radios."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import DATA, to_pdu
from ofdm_modem import Modems
from support import error_db, gaussian, logged_warnings, offsets, running, source, tag, wait_until


class Cable(gr.top_block):
    def __init__(self, algorithm=None, modulations=("waveform", "waveform"), **radios):
        super().__init__()
        self.station = onebit.base_station(2, 32, modulations[0], algorithm)
        self.radios = onebit.simulated_radios(2, 32, 25, **radios)
        self.terminals = [onebit.user_terminal(user, 32, modulations[1]) for user in range(2)]
        self.connect(self.station, self.radios)
        for user, terminal in enumerate(self.terminals):
            self.connect((self.radios, user), terminal)
            self.msg_connect(terminal, "feedback", self.station, "feedback")

    def carry(self, sent, tags=()):
        self.sinks = [blocks.vector_sink_c() for _ in self.terminals]
        self.connect(source(sent.astype("c8"), tags), self.station)
        for terminal, sink in zip(self.terminals, self.sinks, strict=True):
            self.connect(terminal, sink)
        self.run()
        return np.array([sink.data() for sink in self.sinks]).T


def test_each_user_gets_its_own_signal_at_its_own_level_and_no_tag_of_the_source(rng, capfd):
    times = np.arange(30_001)
    bursts = 1e-25 * gaussian(rng, len(times)) * (times % 5000 < 100)
    sent = np.column_stack([bursts, np.full(len(times), 1e25j)])
    cable = Cable()
    received = cable.carry(sent, [tag(5, "length", pmt.from_long(1))])
    for user in range(2):
        assert -28 < error_db(received[:, user], sent[:, user]) < -21
        tags = [(found.offset, str(found.key)) for found in cable.sinks[user].tags()]
        assert tags == [(0, "stream_position")]
    assert [line for line in logged_warnings(capfd) if "the source is late" not in line] == []


def test_silence_and_bad_samples_arrive_as_zeros(rng, capfd):
    sent = np.column_stack([gaussian(rng, 5000), np.zeros(5000)])
    broken = sent.copy()
    broken[7] = np.nan, np.inf
    sent[7] = 0
    received = Cable().carry(broken)
    assert error_db(received[:, 0], sent[:, 0]) < -21
    assert not received[:, 1].any()
    assert "NaN or infinite" in logged_warnings(capfd)[0]


@pytest.mark.parametrize("count", [0, 1, 1920])
def test_the_flowgraph_ends_with_its_source(count):
    cable = Cable()
    assert cable.carry(np.ones((count, 2))).shape == (count, 2)
    assert (cable.station.has_ended(), cable.station.late_frames()) == (True, 0)


@pytest.mark.parametrize(
    "fault", [{"blackouts": [(90_000, 9000)]}, {"dropped_samples": [(360_000, 30_001)]}]
)
def test_lost_frames_are_tagged_zeros_and_all_else_keeps_its_place(fault, rng):
    sent = gaussian(rng, 100_000, 2)
    cable = Cable(**fault)
    received = cable.carry(sent)
    for user, terminal in enumerate(cable.terminals):
        is_lost = np.zeros(len(sent), bool)
        for found in cable.sinks[user].tags():
            if str(found.key) == "frame_lost":
                is_lost[found.offset :][: pmt.to_long(found.value)] = True
        assert np.array_equal(is_lost, received[:, user] == 0)
        assert 0 < is_lost.sum() == terminal.lost_samples() <= 6 * 1920
        assert cable.station.lost_frames(user) == terminal.lost_frames() > 0
        assert error_db(received[~is_lost, user], sent[~is_lost, user]) < -21
        assert offsets(cable.sinks[user].tags(), "stream_position") == [0]


def test_a_block_that_joins_the_users_does_not_wait_for_a_blocked_one(rng):
    cable = Cable()
    join = blocks.streams_to_vector(8, 2)
    meter = onebit.evm_meter(2)
    cable.connect(sent := source(gaussian(rng, 9999, 2), repeat=True), cable.station)
    cable.connect(sent, meter)
    cable.connect(join, (meter, 1))
    for user, terminal in enumerate(cable.terminals):
        cable.connect(terminal, (join, user))
    with running(cable):
        wait_until(lambda: meter.nitems_read(1) > 30_000)
        assert meter.sinr_db() == pytest.approx(25, abs=2.5)
        cable.radios.set_blocked(1, True)
        wait_until(lambda: cable.terminals[1].lost_samples() > 100 * 1920)
    assert cable.station.absent_frames(1) > 0 == cable.terminals[0].lost_samples()


@pytest.mark.parametrize(("algorithm", "count"), [("fit", 100), ("zf", 0)])
def test_gnu_radios_ofdm_modem_crosses_unchanged(algorithm, count):
    cable = Cable(algorithm)
    modems = Modems(cable, cable.station, cable.terminals, packets=100)
    cable.run()
    assert modems.arrived() == pytest.approx([count, count], abs=2)


def test_ends_that_disagree_say_so():
    cable = Cable(modulations=("qpsk", "waveform"))
    for terminal in cable.terminals:
        cable.connect(terminal, blocks.null_sink(8))
    with running(cable):
        wait_until(lambda: "sends no waveform" in str(cable.terminals[0].troubles()))
    cable = Cable(modulations=("waveform", None))
    cable.connect(blocks.null_source(16), cable.station)
    cable.station.to_basic_block()._post(DATA, to_pdu(0, b"stray"))
    with running(cable):
        wait_until(lambda: "does not keep" in str(cable.terminals[0].troubles()))
        wait_until(lambda: "packets wait" in str(cable.station.troubles()))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: onebit.base_station(9, 8, "waveform"), "at most num_antennas"),
        (lambda: onebit.base_station(2, 8, "waveform", "amp"), "amp does not support"),
        (lambda: onebit.user_terminal(0, 8, "waveform", soft_packet_bytes=9), "for a waveform"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("modulation", ["qpsk", "adaptive", "waveform"])
def test_the_port_csi_lets_a_precoder_reach_the_users_that_report(modulation, rng):
    graph = gr.top_block()
    station = onebit.base_station(2, 32, modulation)
    radios = onebit.simulated_radios(2, 32, 25, phase_drift_deg=0)
    terminal = onebit.user_terminal(1, 32)
    if modulation == "waveform":
        graph.connect(blocks.null_source(16), station)
    graph.connect(station, radios, blocks.null_sink(8))
    graph.connect((radios, 1), terminal)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    graph.msg_connect(station, "csi", store := blocks.message_debug(), "store")
    with running(graph):
        wait_until(lambda: store.num_messages() > 20)
    messages = [store.get_message(index) for index in range(21)]
    absent, rows = np.reshape(list(map(pmt.c32vector_elements, messages)), (-1, 2, 32)).swapaxes(
        0, 1
    )
    assert not absent.any() and rows.any(axis=1).all()
    # The radios' faults add to the noise.
    gain_db = 10 * np.log10(np.mean(abs(rows) ** 2) / np.mean(abs(radios.channel()[1]) ** 2))
    assert 22 < gain_db < 25

    precoder = onebit.onebit_precoder(2, 32, "waveform", backoff_db=9)
    precoder.to_basic_block()._post(pmt.intern("csi"), messages[-1])
    sent = gaussian(rng, 2000, 2)
    graph = gr.top_block()
    graph.connect(source(sent), precoder, sink := blocks.vector_sink_c(32))
    graph.run()
    received = np.reshape(sink.data(), (-1, 32)) @ radios.channel()[1]
    gain = np.vdot(sent[:, 1], received) / np.vdot(sent[:, 1], sent[:, 1])
    assert error_db(received / gain, sent[:, 1]) < -24
