# SPDX-License-Identifier: GPL-3.0-or-later
"""The services' own counting, without a process of their own."""

import math
from types import SimpleNamespace

import pmt
import pytest
from gnuradio.onebit._support.addresses import Address
from gnuradio.onebit.blocks.closed_loop.messages import DATA, FEEDBACK
from gnuradio.onebit.closed_loop.alarms import Alarm
from gnuradio.onebit.closed_loop.status import Status
from gnuradio.onebit.flowgraphs.services import service as service_module
from gnuradio.onebit.flowgraphs.services.service import Service
from gnuradio.onebit.flowgraphs.services.station_service import SimulatedAmplifier, StationService
from gnuradio.onebit.flowgraphs.services.terminal_service import DigitalAmplifier, TerminalService
from gnuradio.onebit.flowgraphs.transmitter import TransmitterSettings
from services import free_ports, inbox
from support import running, wait_until


class Scripted(Service):
    """A service whose time and samples a test sets."""

    now = 0
    samples = 0
    _wanted_rate = 100_000

    def __init__(self, monkeypatch):
        super().__init__(oversampling=4)
        monkeypatch.setattr(service_module, "time", SimpleNamespace(monotonic=lambda: self.now))
        monkeypatch.setattr(service_module.gr.top_block, "start", lambda self: None)
        self.start()

    def after(self, seconds, symbols):
        self.now += seconds
        self.samples += 4 * symbols
        return self.status()

    def _samples(self):
        return self.samples

    def _link_status(self, has_samples):
        return Status(alarms=() if has_samples else (Alarm("no samples"),))


def test_the_rate_is_that_of_the_last_two_reports(monkeypatch):
    service = Scripted(monkeypatch)
    rates = [service.after(2, symbols).symbols_per_second for symbols in (400, 800, 2000, 0, 0)]
    assert rates == pytest.approx([200, 300, 700, 500, math.nan], nan_ok=True)
    assert not service.has_ended()


@pytest.mark.parametrize("has_radio", [False, True])
def test_a_slow_host_is_named_but_not_at_the_start_nor_for_a_silent_radio(has_radio, monkeypatch):
    service = Scripted(monkeypatch)
    service.has_radio = has_radio
    slow = [
        any("too slow" in alarm.symptom for alarm in service.after(1, symbols).alarms)
        for symbols in (10, 10, 10, 100_000, 100_000, 0, 0)
    ]
    assert slow == [False, False, True, True, False, True, not has_radio]
    assert service.after(1, 0).alarms[0] == Alarm("no samples")


def test_a_radio_may_be_silent_for_nine_reports_in_a_row(monkeypatch):
    service = Scripted(monkeypatch)
    service.has_radio = True
    for symbols in [0] * 9 + [1] + [0] * 9:
        service.after(1, symbols)
        service.check()
    service.after(1, 0)
    with pytest.raises(RuntimeError, match="stopped streaming"):
        service.check()
    service.has_radio = False
    service.check()


def test_the_amplifiers_take_100_db_either_way():
    snrs_db = []
    simulated = SimulatedAmplifier(SimpleNamespace(snr_db=lambda: 15, set_snr_db=snrs_db.append))
    digital = DigitalAmplifier()
    assert digital.block.k() == 1
    for amplifier in (simulated, digital):
        assert amplifier.gain() == 0
        amplifier.set_gain(-20)
        with pytest.raises(ValueError, match="gain must be a number from -100 to 100,"):
            amplifier.set_gain(101)
        assert amplifier.gain() == -20
    assert (snrs_db, digital.block.k()) == ([-5], pytest.approx(0.1))


def local(port):
    return Address.parse("address", port)


def test_a_stations_status_adds_up_the_counts_of_its_blocks():
    port, udp, _ = free_ports(3)
    settings = TransmitterSettings(2, 4, "qpsk", options={"queue_length": 2})
    service = StationService(settings, local(port), None)
    service.carry_packets(local(udp), None)
    service.simulate(None, snr_db=10, symbol_rate=50e3)
    station = service._station

    def counts():
        status = service.status()
        user = status.users[1]
        return user.queued_packets, user.dropped_packets, status.bad_packets, status.bad_feedback

    with running(service), inbox() as sender:
        for datagram in [b"packet"] * 7 + [b""] * 2:
            sender.sendto(datagram, ("127.0.0.1", udp + 1))
        for _ in range(3):
            sender.sendto(b"stray", ("127.0.0.1", port))
            station.gateway._post(DATA, pmt.PMT_T)
            station.gateway._post(FEEDBACK, pmt.PMT_T)
        wait_until(lambda: counts() == (2, 5, 5, 6))
    status = service.status()
    assert (status.restarts, status.soundings, service.amplifier.gain()) == (None, None, 0)
    assert status.users[0].queued_packets == 0


def test_a_terminals_status_adds_up_what_its_blocks_have_dropped():
    port, udp = free_ports(2)
    service = TerminalService(0, 4, 4, local(port), None, local(udp), None)
    service.terminal._dropped_packets = 1
    service.terminal._terminal.bad_packets = 7
    service._udp._counts["dropped"] = 3
    service._feedback._counts["dropped"] = 5
    status = service._link_status(has_samples=False)
    assert (status.dropped_packets, status.bad_packets) == (9, 7)
