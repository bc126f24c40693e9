# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios' control logic, against a mock of the sink. No radio block is ever made."""

from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit, uhd
from gnuradio.onebit.blocks.closed_loop import usrp_clocks, usrp_feeder
from mock_usrp import MockBoards
from support import logged_warnings, running, wait_until

RATE = 100e3


class Clock:
    """Time passes only while the feeder sleeps, so a busy machine changes nothing."""

    now = 0.0
    feeder = None
    sink = None

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        wait_until(lambda: self.sink.stopped or self.sink.taken == self.feeder.nitems_written(0))
        self.now += seconds


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(usrp_feeder, "time", Clock())


class MockSink(gr.sync_block):
    """Like UHD's, it stamps samples from the last tx_time, drops late ones, and reports them."""

    def __init__(self, rate=RATE):
        super().__init__("mock", [np.complex64] * 2, None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.rate = rate
        self.taken = 0
        self.stopped = False
        self.commands = []
        self.tags = []
        self.leads = []
        self.stamp = None
        self.on_air = 0
        self.stall = 0
        self.peak = 0

    def stop(self):
        self.stopped = True
        return True

    def get_samp_rate(self):
        return self.rate

    def get_time_now(self):
        return uhd.time_spec(usrp_feeder.time.now + 1000)

    def set_command_time(self, instant, board):
        self.commands.append(("at", board))
        self.tuned_at = instant.get_real_secs()
        self.notice = self.tuned_at - self.get_time_now().get_real_secs()

    def set_center_freq(self, frequency, channel):
        self.commands.append((frequency, channel))

    def clear_command_time(self, board):
        self.commands.append(("now", board))

    def report(self, event, when=None):
        fields = pmt.dict_add(
            pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event))
        )
        if when is not None:
            stamp = pmt.cons(pmt.from_long(int(when)), pmt.from_double(when % 1))
            fields = pmt.dict_add(fields, pmt.intern("time_spec"), stamp)
        self.message_port_pub(
            pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), fields)
        )

    def work(self, inputs, outputs):
        stall = self.stall
        self.stall = 0
        count = len(inputs[0])
        usrp_feeder.time.now += stall
        for tag in self.get_tags_in_window(0, 0, count):
            if tag.offset > self.nitems_read(0):
                count = tag.offset - self.nitems_read(0)
                break
            self.tags.append((str(tag.key), tag.offset))
            if str(tag.key) == "tx_time":
                self.stamp = sum(pmt.to_python(tag.value))
        self.leads.append(self.stamp - self.get_time_now().get_real_secs())
        if self.leads[-1] < 0:
            self.report("time_error")
        else:
            self.on_air += count
        self.stamp += count / self.rate
        self.peak = abs(inputs[1][0].real)
        self.taken += count
        return count


def transmitter(sink, **settings):
    graph = gr.top_block()
    feeder = onebit.usrp_feeder(2, lambda: sink, RATE, 2.45e9, lead=0.2, **settings)
    graph.connect(blocks.vector_source_c([0.5 + 0.5j] * 2, True, 2), feeder)
    for port in (0, 1):
        graph.connect((feeder, port), (sink, port))
    graph.msg_connect(sink, "async_msgs", feeder, "async_msgs")
    usrp_feeder.time.feeder = feeder
    usrp_feeder.time.sink = sink
    return graph, feeder


def test_all_channels_tune_at_one_instant_before_a_timed_burst_that_keeps_its_lead():
    sink = MockSink()
    graph, feeder = transmitter(sink)
    with running(graph):
        wait_until(lambda: sink.on_air > RATE)
    every = uhd.ALL_MBOARDS
    assert sink.commands == [("at", every), (2.45e9, 0), (2.45e9, 1), ("now", every)]
    assert sink.notice > 0
    assert sink.tags[:2] == [("tx_sob", 0), ("tx_time", 0)]
    assert sink.stamp - sink.on_air / RATE > sink.tuned_at
    assert max(sink.leads) < 0.26
    assert (sink.peak, feeder.error()) == (0.5, "")


@pytest.mark.parametrize("fault", ["stall", "underflow"])
def test_a_new_burst_follows_an_underflow(fault):
    sink = MockSink()
    graph, feeder = transmitter(sink)
    with running(graph):
        wait_until(lambda: sink.on_air > 0.6 * RATE)
        sink.report("burst_ack")
        sink.message_port_pub(pmt.intern("async_msgs"), pmt.PMT_T)
        wait_until(lambda: sink.on_air > 0.8 * RATE)
        assert feeder.restarts() == 0
        if fault == "stall":
            sink.stall = 0.5
        else:
            sink.report("underflow")
        wait_until(feeder.restarts)
        before = sink.on_air
        wait_until(lambda: sink.on_air > before + RATE)
    end = sink.tags[2][1]
    assert sink.tags[2:] == [("tx_eob", end), ("tx_sob", end + 1), ("tx_time", end + 1)]
    assert feeder.restarts() == 1


def test_a_report_about_an_earlier_burst_is_ignored():
    sink = MockSink()
    graph, feeder = transmitter(sink)
    with running(graph):
        wait_until(lambda: sink.on_air > 0.6 * RATE)
        sink.report("underflow", when := sink.stamp)
        wait_until(feeder.restarts)
        for _ in range(2):
            enough = sink.on_air + RATE
            wait_until(lambda enough=enough: sink.on_air > enough)
            sink.report("time_error", when)
        wait_until(lambda: sink.on_air > enough + RATE)
    assert feeder.restarts() == 1


def test_retuning_keeps_an_lo_offset():
    sink = MockSink()
    graph, _ = transmitter(sink, lo_offset=5e6)
    with running(graph):
        wait_until(lambda: sink.on_air)
    requests = [(request.target_freq, request.rf_freq) for request, _ in sink.commands[1:3]]
    assert requests == [(2.45e9, 2.455e9)] * 2


@pytest.mark.parametrize(("rolloff", "amplitude", "warnings"), [(0.2, 0.65, 1), (0.2, 0.5, 0)])
def test_no_pulse_clips(rolloff, amplitude, warnings, capfd):
    radio = MockBoards(2, 1)
    graph = gr.top_block()
    feeder = onebit.usrp_feeder(2, lambda: radio, 1e6, 1e9, amplitude, lead=10)
    usrp_feeder.time.sleep = lambda seconds: None
    station = onebit.base_station(1, 2, rolloff=rolloff)
    graph.connect(station, blocks.head(2 * gr.sizeof_gr_complex, 100_000), feeder)
    for port in (0, 1):
        graph.connect((feeder, port), (radio, port))
    graph.run()
    assert 0.85 < abs(np.array(radio.taken).view(float)).max() <= 1
    assert min(sum("would clip" in line for line in logged_warnings(capfd)), 1) == warnings


def test_a_board_on_another_time_ends_the_flowgraph_before_anything_is_sent():
    radio = MockBoards(2, 2)
    graph = gr.top_block()
    radio.clocks = ["external"] * 2
    feeder = onebit.usrp_feeder(2, lambda: radio, 1e6, 1e9)
    graph.connect(blocks.vector_source_c([0.5] * 2, False, 2), feeder)
    for port in (0, 1):
        graph.connect((feeder, port), (radio, port))
    graph.run()
    assert "board 1's time is 1 s from board 0's" in feeder.error()
    assert radio.taken == []


def test_an_oscillator_that_does_not_lock_after_retuning_sends_nothing(monkeypatch):
    monkeypatch.setattr(usrp_clocks, "_LOCK_SECONDS", 0)
    sink = MockSink()
    sink.get_sensor_names = lambda channel: ["lo_locked"]
    sink.get_sensor = lambda name, channel: SimpleNamespace(to_bool=lambda: not sink.commands)
    graph, feeder = transmitter(sink)
    graph.run()
    assert ("oscillator does not lock" in feeder.error(), sink.taken) == (True, 0)


def test_another_sample_rate_ends_the_flowgraph_before_anything_is_sent():
    sink = MockSink(rate=120_470)
    graph, feeder = transmitter(sink)
    graph.run()
    assert "runs at 120,470 samples a second, not 100,000" in feeder.error()
    assert not sink.commands + sink.tags


def test_a_sample_rate_may_differ_by_20_ppm():
    onebit.check_sample_rate(1_000_019, 1e6)
    with pytest.raises(ValueError, match="runs at 1,000,021 samples a second, not 1,000,000"):
        onebit.check_sample_rate(1_000_021, 1e6)
