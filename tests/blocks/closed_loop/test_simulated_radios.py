# SPDX-License-Identifier: GPL-3.0-or-later
"""Each impairment, alone and at its default, is measured in the samples that come out."""

import gc
import time
from dataclasses import fields

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.blocks.closed_loop.messages import FEEDBACK
from gnuradio.onebit.closed_loop.hardware import Hardware
from scipy import special
from support import running, source, wait_until

OVERSAMPLING = 4
CARRIER = np.ones((1, 1), "c8")
TURN = 32  # samples that each antenna sends alone


def only(impairment, users, antennas, **settings):
    off = {field.name: 0 for field in fields(Hardware) if field.name != impairment}
    return onebit.simulated_radios(
        users, antennas, model=np.ones((users, antennas)), **off | {"snr_db": 150} | settings
    )


def received(radios, sent, count, skip=100):
    """The users' samples (K, count) after the first `skip`, while `sent` repeats."""
    gc.collect()  # Each user takes 20 of the machine's 4096 segments of shared memory.
    graph = gr.top_block()
    head = blocks.head(sent[0].nbytes, skip + count + 1000)
    graph.connect(source(sent, repeat=True), head, radios)
    sinks = [blocks.vector_sink_c() for _ in radios.carrier_offsets()]
    for user, sink in enumerate(sinks):
        graph.connect((radios, user), blocks.skiphead(8, skip), sink)
    graph.run()
    return np.array([sink.data()[:count] for sink in sinks])


def tone(cycles_per_sample, count):
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(count)).astype("c8")[:, None]


def antenna_gains(impairment, frequency=0, symbols_later=0, **settings):
    """What one user receives from each of 200 antennas, which send a tone in turn."""
    sent = np.repeat(np.eye(200, dtype="c8"), TURN, axis=0) * tone(frequency, 200 * TURN)
    skip = len(sent) * round(symbols_later * OVERSAMPLING / len(sent))
    (samples,) = received(only(impairment, 1, 200, **settings), sent, len(sent), skip)
    return samples[TURN // 2 :: TURN] / 0.1


def frequencies(samples):
    """Each row's, in symbol rates."""
    phases = np.unwrap(np.angle(samples))
    return np.polyfit(np.arange(phases.shape[1]), phases.T, 1)[0] * OVERSAMPLING / (2 * np.pi)


def assert_spread_over(values, low, high):
    """As uniform draws would be: within the limits, and with some near each."""
    shares = (values - low) / (high - low)
    assert -0.001 < shares.min() < 0.1
    assert 0.9 < shares.max() < 1.001
    assert shares.mean() == pytest.approx(0.5, abs=0.12)


def test_zero_turns_every_impairment_off():
    assert np.allclose(received(only(None, 4, 1), CARRIER, 50_000), 0.1, atol=1e-5)
    assert np.allclose(antenna_gains(None), 1, atol=1e-4)


def test_gain_error():
    gains = antenna_gains("gain_error_db")
    assert np.std(20 * np.log10(abs(gains))) == pytest.approx(1, rel=0.15)


def test_phase_error():
    assert_spread_over(np.angle(antenna_gains("phase_error_deg"), deg=True), -180, 180)


@pytest.mark.parametrize(("symbols", "degrees"), [(25_000, 0.5), (100_000, 1)])
def test_phase_drift(symbols, degrees):
    gains = antenna_gains("phase_drift_deg", symbols_later=symbols)
    assert np.std(np.angle(gains, deg=True)) == pytest.approx(degrees, rel=0.15)


def test_timing_skew():
    turns = np.angle(antenna_gains("timing_skew", 1 / 16) / antenna_gains(None, 1 / 16))
    assert np.std(turns / (2 * np.pi) * 16 / OVERSAMPLING) == pytest.approx(0.02, rel=0.15)


@pytest.mark.parametrize("symbols", [0, 16_000, 32_000, 64_000])
def test_doppler_gives_jakess_correlation(symbols):
    gains = antenna_gains(None, symbols_later=symbols, doppler=1e-5)
    jakes = special.j0(2 * np.pi * 1e-5 * (symbols + 800))
    assert gains.real.mean() == pytest.approx(jakes, abs=0.12)


def test_fading_takes_each_entry_through_rayleighs_levels():
    powers = abs(antenna_gains(None, symbols_later=50_000, doppler=3e-5)) ** 2
    assert powers.mean() == pytest.approx(1, abs=0.2)
    assert powers.std() == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("symbol_rate", "doppler"), [(0, 4.4e-5), (1e9, 1.1e-8)])
def test_a_doppler_shift_in_hertz_is_taken_against_the_symbol_rate(symbol_rate, doppler):
    settings = {"model": np.ones((1, 8)), "symbol_rate": symbol_rate}
    channels = []
    for shift in ({"doppler_hz": 11}, {"doppler": doppler}):
        radios = onebit.simulated_radios(1, 8, phase_drift_deg=0, **settings, **shift)
        first = radios.channel()
        received(radios, np.ones((1, 8), "c8"), 20_000)
        channels.append(radios.channel() - first)
    assert channels[0].any() and np.allclose(*channels, rtol=1e-3, atol=0)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [({"doppler_hz": 300}, "from 0 to 250"), ({"doppler_hz": 1, "doppler": 0}, "left out")],
)
def test_a_bad_doppler_shift_is_refused(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        onebit.simulated_radios(1, 8, **settings)


def test_carrier_offset():
    radios = only("carrier_offset", 48, 1)
    offsets = frequencies(received(radios, CARRIER, 2000))
    assert_spread_over(offsets, -0.2, 0.2)
    assert offsets == pytest.approx(radios.carrier_offsets(), abs=1e-6)


def test_carrier_drift():
    radios = only("carrier_drift", 48, 1)
    offsets = frequencies(received(radios, CARRIER, 2000, skip=100_000 * OVERSAMPLING))
    # The size of the scheduler's calls decides the draws, so this leaves five deviations.
    assert np.std(offsets) == pytest.approx(1e-4, rel=0.5)
    assert np.std(offsets - radios.carrier_offsets()) < 3e-5


def test_clock_offset():
    samples = received(only("clock_offset_ppm", 48, 1), tone(1 / 16, 16), 20_000)
    assert_spread_over(1e6 * (frequencies(samples) * 16 / OVERSAMPLING - 1), -50, 50)


def test_delay():
    samples = received(only("max_delay", 48, 1), CARRIER, 9000, skip=0)
    assert_spread_over(np.argmax(abs(samples) > 0.05, axis=1) / OVERSAMPLING, 0, 2002)


def test_level():
    samples = received(only("level_range_db", 48, 1), CARRIER, 1)
    assert_spread_over(20 * np.log10(abs(samples) / 0.1), -60, 0)


@pytest.mark.parametrize(("symbols", "degrees"), [(1, 0.2), (25, 1)])
def test_phase_noise_is_a_random_walk(symbols, degrees):
    samples = received(only("phase_noise_deg", 2, 1), CARRIER, 100_000)[:, :: symbols * 4]
    steps = np.angle(samples[:, 1:] / samples[:, :-1], deg=True)
    assert np.std(steps) == pytest.approx(degrees, rel=0.1)


def test_dc_offset():
    offsets = received(only("dc_offset", 4, 1), CARRIER, 1) / 0.1 - 1
    assert abs(offsets) == pytest.approx(0.3, abs=1e-3)


def test_adc_bits():
    steps = received(only("adc_bits", 1, 1), tone(0.01, 100), 100).view(float) * 2**11
    assert np.allclose(steps, steps.round(), atol=0.01)
    assert (steps.round() % 2).any()


def test_the_snr_is_that_after_a_matched_filter():
    samples = received(only(None, 1, 1, snr_db=10), CARRIER, 100_000)
    assert abs(samples.mean()) ** 2 / samples.var() == pytest.approx(10 / OVERSAMPLING, rel=0.05)


class Gate(gr.sync_block):
    """Sends zeros until `limit` are out, and any feedback that it is told to."""

    def __init__(self):
        super().__init__("gate", None, [np.complex64])
        self.message_port_register_out(FEEDBACK)
        self.limit = 0

    def work(self, inputs, outputs):
        time.sleep(0.001)
        count = min(len(outputs[0]), self.limit - self.nitems_written(0))
        outputs[0][:count] = 0
        return count


def test_feedback_is_lost_and_delayed_as_asked():
    graph = gr.top_block()
    gate = Gate()
    sink = blocks.message_debug()
    radios = only(None, 1, 1, feedback_delay=500, feedback_loss=0.3)
    graph.connect(gate, radios, blocks.null_sink(8))
    graph.msg_connect(gate, "feedback", radios, "feedback")
    graph.msg_connect(radios, "returned", sink, "store")

    def returned():
        return [pmt.to_python(sink.get_message(index)) for index in range(sink.num_messages())]

    with running(graph):
        for number in range(1000):
            gate.message_port_pub(FEEDBACK, pmt.from_long(number))
        wait_until(lambda: radios._air._in_transit and radios._air.gateway.empty_p(FEEDBACK))
        for samples, marker in ((500 * OVERSAMPLING - 1, "before"), (501 * OVERSAMPLING, "after")):
            gate.limit = samples
            wait_until(lambda: radios._air.nitems_read(0) == gate.limit)
            sink.to_basic_block()._post(pmt.intern("store"), pmt.intern(marker))
        wait_until(lambda: "after" in returned())
    before, *numbers, after = returned()
    assert (before, after) == ("before", "after")
    assert numbers == sorted(set(numbers))
    assert len(numbers) == pytest.approx(700, abs=50)


def test_the_station_sends_unit_power_and_the_radios_pass_no_tag():
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c(8), blocks.vector_sink_c()]
    head = blocks.head(64, 50_000)
    graph.connect(onebit.base_station(1, 8), head, sinks[0])
    tagged = blocks.stream_to_tagged_stream(8, 8, 100, "length")
    graph.connect(
        head, tagged, onebit.simulated_radios(1, 8, level_range_db=0, max_delay=0), sinks[1]
    )
    graph.run()
    assert 8 * np.mean(np.abs(sinks[0].data()) ** 2) == pytest.approx(1, rel=0.01)
    assert not sinks[1].tags()
    assert np.std(sinks[1].data()) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(("settings", "per_frame"), [({}, 0.1), ({"doppler": 0}, 0)])
def test_a_models_doppler_shift_moves_the_channel_frame_by_frame(settings, per_frame):
    model = onebit.Fading(doppler=0.1)
    radios = onebit.simulated_radios(1, 64, model=model, phase_drift_deg=0, **settings)
    first = radios.channel()
    graph = gr.top_block()
    sent = source(np.ones((3 * 2560 * OVERSAMPLING, 64), "c8"))
    graph.connect(sent, radios, blocks.null_sink(8))
    graph.run()
    turns = radios.channel() / first
    assert turns.real.mean() == pytest.approx(special.j0(2 * np.pi * 3 * per_frame), abs=0.2)


def test_one_user_goes_far_away():
    radios = only("", 2, 1)
    radios.set_path_loss_db(1, 20)
    assert abs(received(radios, CARRIER, 100)).mean(axis=1) == pytest.approx([0.1, 0.01], rel=0.01)
    assert abs(radios.channel()).ravel() == pytest.approx([1, 0.1])


def test_one_user_walks_and_then_stays_where_it_is():
    radios = only("", 2, 300)
    silence = np.zeros((1, 300), "c8")
    radios.set_doppler_hz(1, 25)
    received(radios, silence, 8000 - 1100)
    moved = radios.channel()
    np.testing.assert_allclose(moved[0], 1, atol=1e-5)
    assert moved[1].mean() == pytest.approx(special.j0(2 * np.pi * 1e-4 * 2000), abs=0.1)
    radios.set_doppler_hz(1, 0)
    received(radios, silence, 8000)
    np.testing.assert_allclose(radios.channel(), moved, atol=1e-5)


def test_a_channel_with_echoes_is_refused_with_a_cure_that_the_radios_have():
    with pytest.raises(ValueError, match="flat channel, and this one has 3 taps"):
        onebit.simulated_radios(2, 8, model=np.ones((1, 3, 2, 8)))


def test_a_setting_is_for_all_users_or_a_list_for_each():
    radios = only("", 3, 1, path_loss_db=[0, 20, 0], blocked=[False, False, True])
    levels = abs(received(radios, CARRIER, 100)).mean(axis=1)
    assert levels == pytest.approx([0.1, 0.01, 0], abs=1e-4)
    radios.set_path_loss_db(None, 40)
    with pytest.raises(ValueError, match="path_loss_db must be one value, or a list of 3"):
        radios.set_path_loss_db(None, [1, 2])
    with pytest.raises(ValueError, match="path_loss_db must be a number"):
        radios.set_path_loss_db(None, [1, 2, -3])
    assert abs(radios.channel()).ravel() == pytest.approx([0.01] * 3)
