# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station and its terminals in flowgraphs. ONEBIT_FULL_SOAK=1 tries more seeds."""

import itertools
import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, onebit
from gnuradio.onebit.blocks.closed_loop.messages import bytes_of, to_pdu
from gnuradio.onebit.flowgraphs.testbed import ClosedLoop, ideal_ber
from gnuradio.onebit.flowgraphs.transmitter import TransmitterSettings
from gnuradio.onebit.studies.benchmark.solvers import snr_for
from scipy import special, stats
from support import BUFFERED_FRAMES, FULL_SOAK, running, wait_until

SEEDS = range(100, 112 if FULL_SOAK else 102)

FRAME = 2560


def finished(users, antennas, modulation, frames, station=None, oversampling=4, **radios):
    settings = TransmitterSettings(users, antennas, modulation, frames, oversampling, station or {})
    loop = ClosedLoop(settings, **radios)
    loop.run_to_end()
    return loop


def least_qpsk_ber(channel, snr_db):
    """Of two users, with the best of all signs and of 16 turns of each one's constellation."""
    antennas = channel.shape[1]
    signs = np.array(list(itertools.product([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], repeat=antennas)))
    received = channel @ signs.T * np.sqrt(10 ** (snr_db / 10) / (2 * antennas))
    turned = received[:, None] * np.exp(2j * np.pi * np.arange(64) / 64)[:, None]
    first, second = (special.erfc(turned.real) + special.erfc(turned.imag)) / 8
    best = np.array([(errors + second).min(axis=1) for errors in first[:16]])
    return best.reshape(16, 4, 16).mean(axis=1).min()  # over the second user's four symbols


@pytest.mark.timeout(900 if len(SEEDS) > 2 else 420)
@pytest.mark.parametrize("link", [(2, 8, "qpsk"), (4, 32, "8psk"), (6, 42, "8psk")], ids=str)
def test_the_loop_loses_under_1_5_db_against_the_true_channel(link, request):
    model = "rayleigh"
    if link[1] == 42:
        path = request.getfixturevalue("channels_dir") / "techtile_2258x42.npy"
        model = onebit.ChannelSet(onebit.load_channels(path, 42, 6))
    for seed in SEEDS:
        loop = ClosedLoop(TransmitterSettings(*link, frames=60), model=model, seed=seed)
        channel = loop.radios.channel()
        ideal = ideal_ber(channel, link[2], vectors=4000)
        snr_db = snr_for(1e-3, ideal) + 0.5
        loop.radios.set_snr_db(snr_db)
        loop.run_to_end()
        errors, bits, frames, lost = np.sum(
            [[t.bit_errors(), t.bits(), t.frames(), t.lost_frames()] for t in loop.terminals],
            axis=0,
        )
        loss = snr_db - snr_for(errors / bits, ideal)
        print(f"seed {seed}: {snr_db:.1f} dB, loss {loss:.2f} dB, {lost} of {frames} frames lost")
        if link[1] == 8:
            # With so few distinct vectors, the phases at which feedback happens to arrive move the
            # result by 2 dB. So the lower bound is the best that any phases and signs can do.
            fewest = stats.poisson.ppf(1e-6, bits * least_qpsk_ber(channel, snr_db))
            assert loss < 1.5 and errors >= fewest
        else:
            assert -0.1 < loss < 0.6
        assert lost < 0.01 * frames
        assert min(terminal.frames() for terminal in loop.terminals) >= 40


def test_terminals_report_the_true_offset_and_snr_from_a_young_estimate():
    loop = finished(2, 8, "qpsk", 80, snr_db=12, seed=5)
    gains = 10 * np.log10(np.mean(abs(loop.radios.channel()) ** 2, axis=1))
    for user, terminal in enumerate(loop.terminals):
        assert terminal.carrier_offset() == pytest.approx(
            loop.radios.carrier_offsets()[user], abs=3e-4
        )
        assert terminal.snr_db() == pytest.approx(12 + gains[user], abs=0.7)
        mean, oldest = (
            loop.station.estimate_age(user, kind) / FRAME for kind in ("mean", "oldest")
        )
        assert 1.9 <= mean <= oldest < BUFFERED_FRAMES
        assert terminal.bits() / 2 / terminal.frames() >= 0.75 * loop.station.frame_length()


def test_two_samples_a_symbol_are_enough():
    loop = finished(2, 8, "qpsk", 50, oversampling=2, carrier_offset=0.05)
    assert [(t.ber() < 1e-4, t.lost_frames()) for t in loop.terminals] == [(True, 0)] * 2


@pytest.mark.parametrize(
    ("fault", "lost"),
    [
        ({}, [0]),
        ({"blackouts": [(30 * FRAME + 500, 10 * FRAME)]}, [11]),
        ({"blackouts": [(30 * FRAME + 500, 300)]}, [1]),
        ({"dropped_samples": [(120 * FRAME + 2000, 1)]}, [1, 2]),
        ({"dropped_samples": [(120 * FRAME + 2000, 20 * FRAME)]}, [6, 7]),
        ({"dropped_samples": [(120 * FRAME + 2000, 31_007)]}, [4, 5]),
        ({"feedback_loss": 0.5, "feedback_delay": 3 * FRAME}, [0]),
    ],
    ids=str,
)
def test_counts_stay_right_through_a_fault_and_the_numbers_wrap(fault, lost):
    loop = finished(2, 8, "qpsk", 70, {"first_frame": 2**24 - 33}, max_delay=0, **fault)
    for terminal in loop.terminals:
        assert terminal.lost_frames() in lost
        assert 48 <= terminal.frames() + terminal.lost_frames() < 70
        assert terminal.ber() < 1e-5


def test_a_blocked_user_falls_idle_shows_its_loss_and_comes_back():
    loop = ClosedLoop(TransmitterSettings(2, 8, "qpsk", 10**6, options={"max_age": 20}))
    other, blocked = loop.terminals
    with running(loop):
        wait_until(blocked.frames)
        loop.radios.set_blocked(1, True)
        wait_until(lambda: loop.station.served_users() == [0] and blocked.lost_frames() > 20)
        assert math.isnan(blocked.snr_db())
        frames = blocked.frames()
        beacons = blocked.beacons()
        loop.radios.set_blocked(1, False)
        wait_until(lambda: blocked.frames() > frames)
        assert (blocked.beacons() - beacons) - (blocked.frames() - frames) < 20
    assert (other.lost_frames(), other.bit_errors(), blocked.bit_errors()) == (0, 0, 0)


def test_fading_that_the_feedback_cannot_follow_costs_bits():
    slow, fast = (finished(2, 8, "qpsk", 50, doppler=doppler) for doppler in (2e-6, 5e-5))
    assert slow.terminals[0].ber() < 1e-4
    assert fast.terminals[0].frames() < 20 or fast.terminals[0].ber() > 1e-2


def test_a_terminals_soft_packets_decode_where_the_crc_passes_none():
    rng = np.random.default_rng(4)
    loop = ClosedLoop(TransmitterSettings(2, 16, "8psk", 2**30), snr_db=4.5, seed=3)
    code = (480, 7, 2, [109, 79], 0)
    terminal = onebit.user_terminal(0, 16, "8psk", soft_packet_bytes=120)
    encoder = fec.async_encoder(
        fec.cc_encoder_make(*code, fec.CC_TAILBITING, False), True, False, False
    )
    decoder = fec.async_decoder(
        fec.cc_decoder.make(*code, -1, fec.CC_TAILBITING, False), True, False
    )
    decoded = blocks.message_debug()
    loop.connect((loop.radios, 0), terminal)
    loop.msg_connect(encoder, "out", loop.station, "data")
    loop.msg_connect(terminal, "soft", decoder, "in")
    loop.msg_connect(decoder, "out", decoded, "store")
    packets = [rng.bytes(60) for _ in range(40)]
    with running(loop):
        wait_until(lambda: terminal.frames() > 8)
        for packet in packets:
            encoder.to_basic_block()._post(
                pmt.intern("in"),
                pmt.cons(pmt.to_pmt({"user": 0}), pmt.init_u8vector(60, list(packet))),
            )
        wait_until(lambda: decoded.num_messages() >= 40)
    assert [
        bytes(pmt.u8vector_elements(pmt.cdr(decoded.get_message(n)))) for n in range(40)
    ] == packets
    assert terminal.packets() < 5


@pytest.mark.parametrize("name", ["16qam", "64qam"])
def test_packets_cross_the_closed_loop_in_qam(name):
    loop = ClosedLoop(TransmitterSettings(2, 32, name, 2**30), snr_db=30)
    delivered = blocks.message_debug()
    loop.msg_connect(loop.terminals[1], "data", delivered, "store")
    packets = [np.random.default_rng(size).bytes(size) for size in (1, 1500, 700, 1500)]
    with running(loop):
        wait_until(lambda: loop.terminals[1].frames() > 3)
        for packet in packets:
            loop.station.to_basic_block()._post(pmt.intern("data"), to_pdu(1, packet))
        wait_until(lambda: delivered.num_messages() == len(packets))
    assert [bytes_of(delivered.get_message(n)) for n in range(len(packets))] == packets
