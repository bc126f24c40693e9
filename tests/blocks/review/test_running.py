# SPDX-License-Identifier: GPL-3.0-or-later
"""Each ordinary mistake gets one message with its cause and its cure, and a right graph none."""

import re

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, onebit
from support import logged_warnings, source

K = 4
N = 32


def psk_chain(modulation="qpsk"):
    return {
        "mapper": onebit.psk_mapper(K, modulation),
        "tagger": onebit.channel_tagger(K, N),
        "precoder": onebit.onebit_precoder(K, N, modulation, "amp"),
        "dac": onebit.onebit_dac(N),
        "channel": onebit.fading_channel(K, N, 30),
        "path": None,
        "decision": onebit.psk_decision(K, modulation),
        "counter": onebit.ber_counter(K, modulation),
    }


def qam_chain(modulation="16qam", pilots=2):
    return psk_chain() | {
        "mapper": onebit.qam_mapper(K, modulation, pilots, 10),
        "precoder": onebit.onebit_precoder(K, N, modulation, "anl1p"),
        "decision": onebit.qam_decision(K, modulation, pilots, 10),
        "counter": onebit.ber_counter(K, modulation),
    }


def told_chain(modulation="16qam"):
    return qam_chain(modulation, pilots=0) | {
        "tagger": onebit.channel_tagger(K, N, coherence=100),
        "precoder": onebit.onebit_precoder(K, N, modulation, coherence=100),
    }


def ofdm_chain(prefix=1, used=None):
    return psk_chain() | {
        "tagger": onebit.channel_tagger(K, N, coherence=8, num_taps=2),
        "precoder": onebit.ofdm_precoder(K, N, "qpsk", 8, 2, algorithm="zf"),
        "channel": onebit.multipath_channel(K, N, 2, 30),
        "path": onebit.ofdm_receiver(K, 8, prefix, used),
    }


def tag_gate(width):
    return blocks.tag_gate(gr.sizeof_gr_complex * width)


def messages(capfd, chain, highest=4, items=1000):
    *path, counter = (
        block
        for parts in chain.values()
        for block in (parts if isinstance(parts, list) else [parts])
        if block
    )
    labels = source(np.random.default_rng(0).integers(highest, size=(items, K), dtype=np.uint8))
    graph = gr.top_block()
    graph.connect(labels, *path, (counter, 1))
    graph.connect(labels, (counter, 0))
    graph.run()
    assert counter.bits()
    return logged_warnings(capfd)


MISTAKES = {
    "no 'csi' tag or message has": lambda: psk_chain() | {"tagger": None},
    "no 'channel' tag has": lambda: psk_chain() | {"dac": [onebit.onebit_dac(N), tag_gate(N)]},
    "no 'qam_scale' tag has": lambda: told_chain() | {"path": tag_gate(K)},
    "told QAM's scale, which flatters": lambda: qam_chain(pilots=0),
    "100 in qam_decision, but 10 in onebit_precoder": lambda: told_chain()
    | {
        "precoder": onebit.onebit_precoder(K, N, "16qam", "anl1p"),
        "decision": onebit.qam_decision(K, "16qam", coherence=100, blind=True),
    },
    "num_taps is 1 in channel_tagger, but 2 in ofdm_precoder": lambda: ofdm_chain()
    | {"tagger": onebit.channel_tagger(K, N, coherence=8)},
    "num_taps is 2 in channel_tagger, but 1 in onebit_precoder": lambda: psk_chain()
    | {"tagger": onebit.channel_tagger(K, N, num_taps=2)},
    "18 dB above snr_db; put an onebit_dac": lambda: psk_chain() | {"dac": None},
    "8psk in psk_mapper": lambda: psk_chain() | {"mapper": onebit.psk_mapper(K, "8psk")},
    "8psk in onebit_precoder": lambda: psk_chain()
    | {"precoder": onebit.onebit_precoder(K, N, "8psk", "amp")},
    "bpsk in psk_decision": lambda: psk_chain() | {"decision": onebit.psk_decision(K, "bpsk")},
    "8psk in ber_counter": lambda: psk_chain() | {"counter": onebit.ber_counter(K, "8psk")},
    "the same constellation": lambda: psk_chain()
    | {"mapper": onebit.psk_mapper(K, digital.constellation_qpsk())},
    "4 in onebit_precoder, but 8 in onebit_dac": lambda: psk_chain()
    | {"dac": onebit.onebit_dac(N, phases=8)},
    "1 in onebit_dac, but 4 in fading_channel": lambda: psk_chain()
    | {"channel": onebit.fading_channel(K, N, 30, oversampling=4)},
    "pilots is 2 in qam_mapper, but 3": lambda: qam_chain()
    | {"decision": onebit.qam_decision(K, "16qam", 3, 10)},
    "10 in qam_mapper, but 20 in qam_decision": lambda: qam_chain()
    | {"decision": onebit.qam_decision(K, "16qam", 2, 20)},
    "but 7 in onebit_precoder": lambda: qam_chain()
    | {"precoder": onebit.onebit_precoder(K, N, "16qam", "zf", coherence=7)},
    "15 in channel_tagger": lambda: qam_chain()
    | {"tagger": onebit.channel_tagger(K, N, coherence=15)},
    "cyclic_prefix is 1 in ofdm_precoder, but 2": lambda: ofdm_chain(prefix=2),
    "used is 8 values": lambda: ofdm_chain(used=[1, 2]),
    "set delay=37": lambda: psk_chain() | {"path": blocks.delay(8 * K, 37)},
    "set delay=-300": lambda: psk_chain() | {"path": blocks.skiphead(8 * K, 300)},
    "set delay=5": lambda: psk_chain()
    | {"path": blocks.delay(8 * K, 5), "counter": onebit.ber_counter(K, "qpsk", delay=9)},
    "nothing in common": lambda: psk_chain() | {"channel": onebit.fading_channel(K, N, -80)},
}


@pytest.mark.parametrize("expected", MISTAKES)
def test_a_mistake_gets_one_message(expected, capfd):
    # Tags of the wrong size, and labels on the wrong scale, are also noticed where they arrive.
    said = messages(capfd, MISTAKES[expected]())
    (message,) = (line for line in said if not re.search("ignored a bad|repeats one", line))
    assert expected in message


def test_packed_bytes_get_one_message(capfd):
    (message,) = messages(capfd, psk_chain(), highest=256)
    assert "Repack Bits (8 to 2)" in message


RIGHT = {
    "psk": psk_chain,
    "an object": lambda: psk_chain(digital.constellation_qpsk()),
    "a name for the precoder": lambda: psk_chain(digital.constellation_qpsk())
    | {"precoder": onebit.onebit_precoder(K, N, "qpsk", "amp")},
    "qam": qam_chain,
    "a QAM object": lambda: told_chain(digital.constellation_16qam()),
    "long QAM blocks": lambda: qam_chain()
    | {"precoder": onebit.onebit_precoder(K, N, "16qam", "anl1p", coherence=1001)},
    "ofdm": ofdm_chain,
    "a stock scaler for the DAC": lambda: psk_chain()
    | {"dac": blocks.multiply_const_vcc([1 / 8] * N)},
    "a delay": lambda: psk_chain()
    | {"path": blocks.delay(8 * K, 37), "counter": onebit.ber_counter(K, "qpsk", delay=37)},
    "an advance": lambda: psk_chain()
    | {"path": blocks.skiphead(8 * K, 9), "counter": onebit.ber_counter(K, "qpsk", delay=-9)},
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_graph_is_silent_and_counts_no_padding(name, capfd):
    chain = RIGHT[name]()
    assert messages(capfd, chain) == []
    assert chain["counter"].ber() < (0.01 if name == "ofdm" else 2e-4)


def test_a_low_snr_is_no_mistake(capfd):
    assert messages(capfd, psk_chain() | {"channel": onebit.fading_channel(K, N, -15)}) == []


def test_nothing_measured_is_not_zero():
    assert np.isnan(onebit.frame_ber_counter(2, "qpsk", 0).ber())
    assert np.isnan(onebit.onebit_precoder(2, 8, "qpsk").mean_margin())
    assert np.isnan(onebit.expected_ber([[1]], [0], [1 + 1j], "qpsk", 10))


def test_a_constellation_may_travel_as_a_waveform(capfd):
    precoder = onebit.onebit_precoder(K, N, "waveform", "fit")
    assert messages(capfd, psk_chain() | {"precoder": precoder}) == []
