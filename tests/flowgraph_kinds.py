# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs that between them hold every block. Each runs, and checks what must hold.

`make` stands for the module `onebit`, so that a test can watch the blocks that are made.
"""

import os
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.closed_loop import usrp_array
from gnuradio.onebit.closed_loop.keys import make_key
from mock_usrp import MockBoards
from services import crosses, free_ports, inbox
from support import error_db, gaussian, matrices, running, source, tag, wait_until


def random_labels(modulation, count, users):
    order = onebit.get_modulation(modulation).order
    return np.random.default_rng(0).integers(order, size=(count, users), dtype=np.uint8)


def separate_users(users, antennas):
    """A channel on which even one bit serves QPSK: each user has antennas of its own."""
    return (np.arange(antennas) % users == np.arange(users)[:, None]) * (1 - 1j)


def run(graph, *watched):
    graph.run()
    assert [block.error() for block in watched if block.error()] == []


def symbol_link(make, users, antennas, modulation, coherence, algorithm, phases, subcarriers, taps):
    """Every label is counted, and a noiseless link decides as the arrays predict."""
    qam = "qam" in modulation
    length = max(subcarriers, 1)
    sent = random_labels(modulation, 2 * coherence * length, users)
    H = gaussian(np.random.default_rng(1), 1, taps, users, antennas)
    options = {"algorithm": algorithm, "phases": phases}
    if subcarriers:
        precoder = make.ofdm_precoder(users, antennas, modulation, subcarriers, taps, **options)
        channel = [
            make.multipath_channel(users, antennas, taps, np.inf),
            make.ofdm_receiver(users, subcarriers, taps - 1),
        ]
    else:
        precoder = make.onebit_precoder(users, antennas, modulation, coherence=coherence, **options)
        channel = [make.fading_channel(users, antennas, np.inf)]
    chain = [
        (make.qam_mapper if qam else make.psk_mapper)(users, modulation),
        make.channel_tagger(users, antennas, H, coherence * length, num_taps=taps),
        precoder,
        make.onebit_dac(antennas, precoder.quantized(), phases=phases),
        *channel,
        (make.qam_decision if qam else make.psk_decision)(users, modulation),
    ]
    graph = gr.top_block()
    counter = make.ber_counter(users, modulation)
    graph.connect(source(sent), *chain, (counter, 1))
    graph.connect(source(sent), counter)
    run(graph, *chain, counter)

    assert counter.vectors() == len(sent)
    s = onebit.get_modulation(modulation).map(sent).reshape(2, -1, users)
    H = np.concatenate([H, H]) if subcarriers else np.concatenate([H[0], H[0]])
    x = onebit.precode(H, s, modulation, subcarriers=subcarriers, **options)
    if onebit.safety_margin(H, s, x, modulation, subcarriers).min() > 1e-4:
        assert counter.bit_errors() == 0
    if (
        onebit.expected_ber(H, s, x, modulation, 80, subcarriers, told_scale=True)
        > 0.6 / counter.bits()
    ):
        assert counter.bit_errors() > 0


def monitored_link(make, users, modulation, count):
    """Without a channel, every label is counted and none is wrong."""
    graph = gr.top_block()
    labels = make.label_source(users, modulation, count)
    monitor = make.link_monitor(users, modulation, seconds=3600)
    graph.connect(labels, monitor)
    graph.connect(labels, make.psk_mapper(users, modulation), (monitor, 1))
    run(graph, monitor)
    bits = count * users * onebit.get_modulation(modulation).bits_per_symbol
    assert monitor.counts() == (0, bits)


def viewed_array(make, antennas):
    """A tone reaches the room, and leaks nothing to speak of."""
    room = onebit.Room([(0.3, 0.6)])
    beams = make.room_map(antennas, room)
    spectrum = make.array_spectrum(antennas, 0.25)
    graph = gr.top_block()
    tone = source(np.ones((4096, antennas), np.complex64))
    graph.connect(tone, beams)
    graph.connect(tone, spectrum)
    run(graph, beams, spectrum)
    assert np.isfinite(beams.levels_db()).all() and spectrum.aclr_db() > 60


def waveform_link(make, users, antennas, count, algorithm, bitorder):
    """The signs cross as packed bits, and the meter reads what the arrays predict."""
    rng = np.random.default_rng(0)
    H = gaussian(rng, 1, users, antennas)
    sent = gaussian(rng, count, users)
    chain = [
        make.channel_tagger(users, antennas, H, count),
        make.onebit_precoder(users, antennas, "waveform", algorithm),
        make.sign_packer(antennas, bitorder),
        make.sign_unpacker(antennas, bitorder),
        make.onebit_dac(antennas),
        make.fading_channel(users, antennas, np.inf),
    ]
    graph = gr.top_block()
    meter = make.evm_meter(users)
    graph.connect(source(sent), *chain, (meter, 1))
    graph.connect(source(sent), meter)
    run(graph, *chain, meter)

    predicted = onebit.evm(
        H[0], sent, onebit.precode(H[0], sent, "waveform", algorithm), "waveform"
    )
    assert meter.vectors() == count
    # They correct differently for the fitted gain, which matters once the signal drowns.
    assert abs(meter.evm() / predicted - 1) < 0.03 or min(meter.evm(), predicted) > 1


def soft_bits(make, users, modulation, coherence):
    """Their signs are the bits."""
    points = onebit.get_modulation(modulation)
    sent = random_labels(modulation, 2 * coherence, users)
    graph = gr.top_block()
    sink = blocks.vector_sink_f(users)
    decision = make.soft_decision(users, modulation, coherence)
    graph.connect(source(3 * points.map(sent)), decision, sink)
    run(graph, decision)
    bits = np.unpackbits(sent[:, None], axis=1)[:, -points.bits_per_symbol :]
    assert np.mean((np.array(sink.data()) > 0) != bits.ravel()) < 0.01


def uplink(make, users, antennas, pilot_length, method):
    """Without noise, the estimate is the channel."""
    graph = gr.top_block()
    sink = blocks.vector_sink_c(users)
    chain = [
        make.pilot_source(users, pilot_length),
        make.channel_tagger(users, antennas, coherence=pilot_length),
        make.uplink_channel(users, antennas, np.inf),
        make.channel_estimator(users, antennas, method, np.inf, pilot_length, coherence=3),
    ]
    graph.connect(*chain, sink)
    graph.connect(source(np.ones((5, users), "c8")), (chain[-1], 1))
    run(graph, *chain)
    H, estimate = (matrices(sink.tags(), key, users, antennas) for key in ("channel", "csi"))
    assert len(H) == 2
    np.testing.assert_allclose(estimate, H, atol=2e-3)


def framed_link(make, users, user, modulation, payload, oversampling):
    """Each frame arrives without errors."""
    sent = random_labels(modulation, 3 * payload, users)
    builder = make.frame_builder(users, modulation, payload)
    taps = onebit.reconstruction_filter(oversampling)
    dac = make.onebit_dac(1, False, oversampling=oversampling, filter_taps=taps)
    receiver = make.frame_receiver(modulation, user, payload, oversampling)
    counter = make.frame_ber_counter(users, modulation, user, payload)
    graph = gr.top_block()
    pick = blocks.vector_map(8, [users], [[[0, user]]])
    graph.connect(source(sent), make.psk_mapper(users, modulation), builder, pick, dac, receiver)
    graph.connect(receiver, (counter, 1))
    graph.connect(source(sent), counter)
    run(graph, builder, dac, receiver, counter)
    assert (receiver.frames(), counter.bit_errors()) == (3, 0)
    assert counter.bits() == 3 * payload * onebit.get_modulation(modulation).bits_per_symbol


def recording(make, antennas, count):
    """It replays bit for bit, with its tag."""
    vectors = gaussian(np.random.default_rng(0), count, antennas)
    with tempfile.TemporaryDirectory() as folder:
        graph = gr.top_block()
        recorder = make.sigmf_sink(antennas, f"{folder}/run")
        graph.connect(source(vectors, [tag(count - 1, "csi", vectors[:1])]), recorder)
        run(graph, recorder)
        graph = gr.top_block()
        player = make.sigmf_source(antennas, f"{folder}/run")
        graph.connect(player, sink := blocks.vector_sink_c(antennas))
        run(graph, player)
    assert np.array_equal(sink.data(), vectors.ravel())
    assert np.array_equal(matrices(sink.tags(), "csi", antennas), vectors[:1])


def closed_loop(make, users, antennas, modulation, oversampling, rolloff, seed):
    """Every user is sounded, and then served."""
    shaping = {"oversampling": oversampling, "rolloff": rolloff}
    station = make.base_station(users, antennas, modulation, **shaping)
    radios = make.simulated_radios(
        users,
        antennas,
        30,
        separate_users(users, antennas),
        oversampling,
        seed,
        carrier_offset=0.05,
    )
    terminals = [make.user_terminal(user, antennas, modulation, **shaping) for user in range(users)]
    graph = gr.top_block()
    graph.connect(station, radios)
    for user, terminal in enumerate(terminals):
        graph.connect((radios, user), terminal)
        graph.msg_connect(terminal, "feedback", radios, "feedback")
    graph.msg_connect(radios, "returned", station, "feedback")
    watched = [station, radios, *terminals]
    graph.start()
    while station.frames() < 40 and not any(block.error() for block in watched):
        if min(terminal.frames() for terminal in terminals) >= 2:
            break
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert [block.error() for block in watched if block.error()] == []
    assert min(terminal.frames() for terminal in terminals) >= 2


def waveform_loop(make, users, antennas, oversampling, seed):
    """Every user gets all of its samples, in their places."""
    sent = gaussian(np.random.default_rng(seed), 5000, users)
    station = make.base_station(users, antennas, "waveform", oversampling=oversampling)
    radios = make.simulated_radios(
        users, antennas, 30, oversampling=oversampling, seed=seed, carrier_offset=0.05
    )
    terminals = [
        make.user_terminal(user, antennas, "waveform", oversampling) for user in range(users)
    ]
    sinks = [blocks.vector_sink_c() for _ in terminals]
    graph = gr.top_block()
    graph.connect(source(sent), station, radios)
    for user, terminal in enumerate(terminals):
        graph.connect((radios, user), terminal, sinks[user])
        graph.msg_connect(terminal, "feedback", station, "feedback")
    run(graph, station, radios, *terminals)
    for user, sink in enumerate(sinks):
        assert error_db(sink.data(), sent[:, user]) < -12


def written_bits(make, antennas):
    """A pipe gets the packed signs."""
    signs = np.sign(gaussian(np.random.default_rng(0), 50, antennas).view("f4")).view("c8")
    reading_end, writing_end = os.pipe()
    writer = make.sign_writer(antennas, f"/dev/fd/{writing_end}", 0)
    graph = gr.top_block()
    graph.connect(source(signs), writer)
    run(graph, writer)
    os.close(writing_end)
    with open(reading_end, "rb") as pipe:
        assert pipe.read() == onebit.pack_signs(signs).tobytes()


def fed_radio(make, antennas):
    """Each port gets its antenna, at the level that was asked for. The radio is a mock."""
    vectors = np.exp(2j * np.pi * np.random.default_rng(0).random((100, antennas))) / antennas**0.5
    radio = MockBoards(antennas, 1)
    graph = gr.top_block()
    feeder = make.usrp_feeder(antennas, lambda: radio, 1e6, 1e9, lead=10)
    graph.connect(source(vectors), feeder)
    for antenna in range(antennas):
        graph.connect((feeder, antenna), (radio, antenna))
    run(graph, feeder)
    np.testing.assert_allclose(radio.taken, 0.5 * np.sqrt(2 * antennas) * vectors, rtol=1e-5)


def radio_array(make, antennas, boards):
    """Every channel of every board is fed. The radio is a mock."""
    radio = MockBoards(antennas, boards)
    with mock.patch.object(usrp_array, "_sink", lambda *_: radio):
        graph = gr.top_block()
        array = make.usrp_array(antennas, "", 1e6, 1e9, lead=10)
    graph.connect(source(np.eye(antennas, dtype="c8") / antennas**0.5), array)
    run(graph, array)
    np.testing.assert_allclose(radio.taken, np.eye(antennas) / 2**0.5, rtol=1e-5)


def logged_loop(make, antennas):
    """Feedback crosses loopback, and what the station accepts is logged."""
    (port,) = free_ports(1)
    with tempfile.TemporaryDirectory() as folder:
        station = make.base_station(1, antennas)
        terminal = make.user_terminal(0, antennas)
        sink = make.feedback_sink(port)
        listener = make.feedback_source(port)
        graph = gr.top_block()
        logger = make.channel_logger(1, antennas, f"{folder}/H.h5")
        graph.connect(station, make.simulated_radios(1, antennas), terminal)
        graph.msg_connect(terminal, "feedback", sink, "feedback")
        graph.msg_connect(listener, "feedback", station, "feedback")
        graph.msg_connect(station, "soundings", logger, "soundings")
        with running(graph):
            wait_until(lambda: logger.soundings() > 2)
        assert onebit.load_channels(logger.path(), antennas).shape[0] == logger.soundings()


def networked_loop(make, antennas):
    """Samples, feedback and a datagram cross loopback, under a key."""
    port, first, far = free_ports(3)
    with tempfile.TemporaryDirectory() as folder, inbox(far) as program:
        make_key(key := Path(folder, "key"))
        station = make.base_station(1, antennas, key_file=key)
        terminal = make.user_terminal(0, antennas, key_file=key)
        graph = gr.top_block()
        radios = make.simulated_radios(1, antennas, snr_db=30)
        graph.connect(station, radios, make.air_server(1, antennas, port, key))
        graph.connect(make.air_client(0, antennas, port, key), terminal)
        graph.msg_connect(terminal, "feedback", make.feedback_sink(port, key), "feedback")
        graph.msg_connect(make.feedback_source(port, key), "feedback", station, "feedback")
        graph.msg_connect(make.udp_entrance(1, first), "data", station, "data")
        graph.msg_connect(terminal, "data", make.udp_exit(0, far), "data")
        with running(graph):
            crosses(b"across", first, program)
