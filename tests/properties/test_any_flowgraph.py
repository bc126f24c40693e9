# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block at any size. What must hold is stated and checked in flowgraph_kinds.py."""

import flowgraph_kinds as kinds
import pytest
import strategies
from gnuradio import onebit
from hypothesis import example, given
from hypothesis import strategies as st
from strategies import examples, sizes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def draw_symbol_link(draw, subcarriers):
    taps = draw(sizes(min(subcarriers, 64)))
    coherence = draw(sizes(2 if subcarriers else 4096))
    work = coherence * max(subcarriers, 1) * taps
    users, antennas = draw(strategies.links(max(min(2**19 // work, 2**17), 1)))
    algorithm = draw(st.sampled_from(["amp", "zf", "zf-unquantized"]))
    modulation = draw(strategies.modulations)
    phases = draw(st.just(4) | strategies.phases)
    return users, antennas, modulation, coherence, algorithm, phases, subcarriers, taps


@examples(15)
@given(st.data())
def test_the_link(data):
    kinds.symbol_link(onebit, *draw_symbol_link(data.draw, 0))


@examples(10)
@given(st.data(), sizes(strategies.MAX_SUBCARRIERS))
def test_the_ofdm_link(data, subcarriers):
    kinds.symbol_link(onebit, *draw_symbol_link(data.draw, subcarriers))


@examples(10)
@given(strategies.links(2**15), st.sampled_from(["fit", "zf"]), st.sampled_from(["little", "big"]))
def test_the_waveform_link(link, algorithm, bitorder):
    kinds.waveform_link(onebit, *link, 200, algorithm, bitorder)


@examples(5)
@given(sizes(strategies.MAX_USERS), strategies.psk, sizes(5000))
def test_the_monitor(users, modulation, count):
    kinds.monitored_link(onebit, users, modulation, count)


@examples(10)
@given(st.data(), strategies.modulations, sizes(strategies.MAX_USERS))
def test_soft_bits(data, modulation, users):
    least = {"16qam": 20, "64qam": 50, "256qam": 100}.get(modulation, 8)
    kinds.soft_bits(onebit, users, modulation, data.draw(sizes(2**16 // users, least)))


@examples(10)
@given(st.data(), strategies.links(2**15), st.sampled_from(["ls", "lmmse"]))
def test_the_uplink(data, link, method):
    kinds.uplink(onebit, *link, data.draw(sizes(min(2**16, 2**19 // max(link)), link[0])), method)


@examples(13)
@given(st.data(), sizes(strategies.MAX_USERS), strategies.psk, sizes(64, 2))
def test_frames(data, users, modulation, oversampling):
    user = data.draw(st.integers(0, users - 1))
    payload = data.draw(sizes(2**15 // users))
    kinds.framed_link(onebit, users, user, modulation, payload, oversampling)


@examples(8)
@given(sizes(strategies.MAX_ANTENNAS), sizes(100))
def test_recordings(antennas, count):
    kinds.recording(onebit, antennas, count)


@examples(3)
@given(sizes(130), strategies.modulations, sizes(8, 2), st.floats(0.2, 0.8), strategies.seeds)
@example(strategies.MAX_LOOP_ANTENNAS, "64qam", 2, 0.5, 0)
@example(1, "qpsk", 64, 0.2, 0)
def test_the_closed_loop(antennas, modulation, oversampling, rolloff, seed):
    modulation = modulation if antennas >= 16 else "qpsk"
    kinds.closed_loop(
        onebit, 1 + antennas // 64 % 3, antennas, modulation, oversampling, rolloff, seed
    )


@examples(2)
@given(sizes(130), sizes(6), sizes(8, 2), st.floats(0.2, 0.8), strategies.seeds)
@example(strategies.MAX_LOOP_ANTENNAS, 2, 2, 0.5, 0)
def test_the_adaptive_link(antennas, users, oversampling, rolloff, seed):
    users = min(users, antennas)
    kinds.closed_loop(onebit, users, antennas, "adaptive", oversampling, rolloff, seed)


@examples(3)
@given(sizes(256))
def test_the_feeder(antennas):
    kinds.fed_radio(onebit, antennas)


@pytest.mark.parametrize(("payload", "oversampling"), [(1, 64), (64, 16), (300, 4)])
def test_the_mean_of_a_short_frame_is_not_taken_for_a_dc_offset(payload, oversampling):
    for user in range(3):
        kinds.framed_link(onebit, 3, user, "64psk", payload, oversampling)


def test_an_uplink_of_more_antennas_than_there_can_be_users():
    kinds.uplink(onebit, 2, strategies.MAX_ANTENNAS, 2, "ls")
