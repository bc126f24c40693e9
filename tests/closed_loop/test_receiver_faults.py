# SPDX-License-Identifier: GPL-3.0-or-later
"""What real receivers do to samples: the terminal copes, or it names the cause and the cure."""

import re
from functools import cache

import numpy as np
import pytest
from gnuradio import analog, filter
from gnuradio.onebit.blocks.closed_loop.viterbi import Viterbi
from gnuradio.onebit.closed_loop.adaptive.arq import ArqSender
from gnuradio.onebit.closed_loop.adaptive.coded_payload import CodedPayload
from gnuradio.onebit.closed_loop.beacon import Beacon, Header
from gnuradio.onebit.closed_loop.fixed.fixed_payload import PayloadFormat
from gnuradio.onebit.closed_loop.fixed.packets import Packer
from gnuradio.onebit.closed_loop.payload_receiver import TerminalSettings
from gnuradio.onebit.closed_loop.status_text import TerminalText
from gnuradio.onebit.closed_loop.terminal import Terminal
from gnuradio.onebit.phy.modulation import get_modulation
from gnuradio.onebit.phy.transmitter.pulses import PulseShaper, reconstruction_filter
from support import gaussian, stream

BEACON = Beacon(32)
FRAMES = 16
both_versions = pytest.mark.parametrize("version", [1, 2])


@cache
def samples(version):
    """16-QAM with short packets, whose beam is 12 dB above the beacon, which is 15 above noise."""
    rng = np.random.default_rng(version)
    symbols = []
    row = gaussian(rng, 32)
    packer = Packer(0)
    sender = ArqSender(0)
    fixed = PayloadFormat(2048, get_modulation("16qam"))
    coded = CodedPayload(2048)
    for number in range(FRAMES):
        if version == 1:
            content = packer.fill(fixed.capacity, lambda user: rng.bytes(100))
            payload = fixed.build(0, number, content)
        else:
            content, block = sender.fill(coded.capacities[5], lambda: rng.bytes(100))
            sender.confirm(block)
            payload = coded.build(0, number, 5, True, content)
        header = Header(7, number, 12 if version == 1 else 0, version)
        symbols += [4 * payload, BEACON.signs(header) @ row / 8]
    symbols = np.concatenate([*symbols, np.zeros(100)]).astype("c8")[:, None]
    shaped = np.empty((4 * len(symbols), 1), "c8")
    PulseShaper(1, 4, reconstruction_filter(4))(symbols, shaped)
    return (shaped[:, 0] * tone(0.1, shaped) + 0.36 * gaussian(rng, len(shaped))) / 10


def tone(symbol_rates, like):
    return np.exp(2j * np.pi * symbol_rates / 4 * np.arange(len(like))).astype("c8")


def through(make_block):
    return lambda x: stream(x[:, None], make_block())[0][:, 0]


def every(period, length, x):
    return np.arange(len(x)) % period >= period - length


def listen(received):
    warnings = []
    terminal = Terminal(TerminalSettings(0, BEACON, Viterbi()), warnings.append)
    packets = [packet for frame in terminal.feed(received.astype("c8")) for packet in frame.packets]
    return packets, warnings, terminal


@cache
def clean_packets(version):
    packets, warnings, _ = listen(samples(version))
    assert len(packets) > 80 and not warnings
    return packets


HARMLESS = {
    "agc": (through(lambda: analog.agc_cc(1e-3, 1, 1)), ""),
    "agc2": (through(lambda: analog.agc2_cc(1e-1, 1e-2, 1, 1)), "that is an AGC"),
    "agc3": (through(lambda: analog.agc3_cc(1e-3, 1e-4, 1, 1, 1)), "that is an AGC"),
    "conjugate": (np.conj, "I and Q are swapped"),
    "swapped": (lambda x: x.imag + 1j * x.real, "I and Q are swapped"),
    "unsigned bytes": (lambda x: np.round(100 * x) + 127.5 * (1 + 1j), ""),
    "impulses": (lambda x: x + 100 * every(9001, 1, x), ""),
    "neighbour": (lambda x: x + 10 * tone(1.6, x), ""),
}


@both_versions
@pytest.mark.parametrize("fault", HARMLESS)
def test_the_terminal_copes(fault, version):
    alter, remark = HARMLESS[fault]
    packets, warnings, _ = listen(alter(samples(version)))
    assert set(packets) <= set(clean_packets(version))
    assert len(packets) >= 0.85 * len(clean_packets(version))
    # Without a code, an impulse costs its packet.
    causes = [warning for warning in warnings if not warning.startswith("packets are being lost")]
    assert remark in " ".join(causes) if remark else not causes


HARMFUL = {
    "clipping": (lambda x: x.view("f4").clip(-0.2, 0.2).view("c8"), "the samples clip; lower"),
    "few levels": (lambda x: np.round(2 * x), "only a few values; raise"),
    "zeros": (np.zeros_like, "never change; check"),
    "no Q": (np.real, "one is missing; check"),
    "image": (lambda x: x + 0.3 * x.conj(), "out of balance"),
    "tone": (lambda x: x + tone(0.3, x), "tone lies +0.30 symbol rates from the centre; move"),
    "far carrier": (lambda x: x * tone(0.9, x), "lies +1.0 symbol rates from the centre; tune"),
    "sample rate": (
        through(lambda: filter.mmse_resampler_cc(0, 1 / 1.024)),
        "4.096 samples a symbol, but oversampling is 4; sample at",
    ),
    "clock": (through(lambda: filter.mmse_resampler_cc(0, 1.0009)), "rate is off by 0.09%"),
    "overflow": (
        lambda x: x[~every(33_000, 10, x)],
        "-10.0 samples from where they are due; a radio",
    ),
    "repeat": (lambda x: np.concatenate([x[:90_000], x[50_000:]]), "numbers went back"),
    "blackout": (lambda x: x * ~every(80_000, 12_000, x), "beacons are missing"),
    "gaps": (lambda x: x * ~np.roll(every(10_240, 3000, x), 5000), "vanishes within them; set"),
    "nan": (lambda x: np.where(every(50_000, 1, x), np.nan, x), "NaN or infinite; they are"),
    "echo": (lambda x: x + 0.4j * np.roll(x, 5), "run into each other; widen"),
    "dc blocker": (through(lambda: filter.dc_blocker_cc(32, True)), "any DC blocker"),
}


@both_versions
@pytest.mark.parametrize("fault", HARMFUL)
def test_the_terminal_names_the_cause_and_the_cure(fault, version):
    alter, complaint = HARMFUL[fault]
    packets, warnings, terminal = listen(alter(samples(version)))
    assert set(packets) <= set(clean_packets(version))
    (named,) = (warning for warning in warnings if complaint in warning)
    assert named.split(";")[0][:25] in TerminalText(terminal.status()).line()
    assert version == 1 or len(set(packets)) == len(packets)


def test_noise_alone_gets_no_diagnosis(rng):
    _, warnings, terminal = listen(gaussian(rng, 100 * 10_240))
    assert (
        not warnings
        and TerminalText(terminal.status()).line() == "no signal; 0 frames, 0 lost; no bits"
    )


def test_the_status_of_a_fixed_modulation_shows_a_fade_and_then_forgets_it(rng):
    faded = samples(1) + 0.15 * gaussian(rng, len(samples(1)))
    _, warnings, terminal = listen(np.concatenate([samples(1)[:40_960], faded[40_960:]]))
    assert terminal.lost_frames() == 0 and terminal.totals.lost > 20
    assert (
        f" {terminal.totals.lost} of " in TerminalText(terminal.status()).line()
        and "BER" not in TerminalText(terminal.status()).line()
    )
    assert 13 < terminal.meter.sinr_db(terminal.alarms.now) < 15.5
    assert "packets are being lost in 16qam" in warnings[0]
    list(terminal.feed(gaussian(rng, 102 * 10_240)))
    assert TerminalText(terminal.status()).line().endswith("no bits; now no frames")


@pytest.mark.parametrize(
    ("delay", "size", "named"), [(1, 0.3, True), (5, 0.3, True), (1, 0, False)]
)
def test_an_echo_that_misses_the_beam_is_named(delay, size, named):
    """It has a channel of its own, so it shows in the beacons and hardly in the payloads."""
    row = np.roll(gaussian(np.random.default_rng(1), 32), 1)
    echo = [
        part
        for number in range(FRAMES)
        for part in (
            np.zeros(BEACON.payload_length),
            BEACON.signs(Header(7, number, 12, 1)) @ row / 8,
        )
    ]
    symbols = np.roll(np.concatenate([*echo, np.zeros(100)]), delay).astype("c8")[:, None]
    shaped = np.empty((4 * len(symbols), 1), "c8")
    PulseShaper(1, 4, reconstruction_filter(4))(symbols, shaped)
    _, warnings, _ = listen(samples(1) + size * shaped[:, 0] * tone(0.1, shaped) / 10)
    pattern = rf"an echo lies {delay} symbols? from the strongest path, (9|10|11) dB below it;"
    assert any(re.match(pattern, warning) for warning in warnings) == named
    assert named or not warnings
