# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoder block through echoes and in a narrow band, where items wait for later ones."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, filter, gr, onebit
from support import c32, logged_warnings, offsets, running, source, stream, tag, wait_until
from wideband import backoff_db, band_limited, compared, judged, rayleigh_taps, through

USERS = 3
ANTENNAS = 24
TAPS = 9
BAND = {"num_taps": TAPS, "bandwidth": 0.6}
H, OTHER = (rayleigh_taps(np.random.default_rng(seed), TAPS, USERS, ANTENNAS) for seed in (1, 2))
S = band_limited(np.random.default_rng(3), 9001, USERS, 0.6)


def precoder(algorithm=None, **options):
    return onebit.onebit_precoder(USERS, ANTENNAS, "waveform", algorithm, **BAND | options)


def drip(block, items, tags=()):
    """Runs items through the block from a source that then neither ends nor gives more."""
    graph = gr.top_block()
    sink = blocks.vector_sink_c(ANTENNAS)
    idle = blocks.null_source(8 * USERS), blocks.copy(8 * USERS)
    idle[1].set_enabled(False)
    joined = blocks.stream_mux(8 * USERS, [len(items), 1])
    graph.connect(source(np.r_[items, items[:1]], tags), joined, block, sink)
    graph.connect(*idle, (joined, 1))
    return graph, sink


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("fit", {"signal_power": 1}),
        ("fit", {"signal_power": 1, "effort": "low"}),
        ("fit", {"signal_power": 1, "clean_bandwidth": 0.9}),
        ("fit", {"signal_power": 1, "num_taps": 1}),
        ("zf", {}),
        ("zf-unquantized", {"signal_power": 1}),
    ],
    ids=str,
)
def test_the_block_gives_what_the_function_gives(algorithm, options):
    taps = H[: options.get("num_taps")]
    x, _ = stream(S, precoder(algorithm, **options), tags=[tag(0, "csi", taps)], chunk=777)
    assert np.array_equal(x, onebit.precode(taps, S, "waveform", algorithm, **BAND | options))


@pytest.mark.parametrize("algorithm", ["fit", "zf"])
def test_nothing_depends_on_the_cuts_the_threads_or_the_ports(algorithm):
    s = S * np.float32(np.repeat([1, 0, 5], [3000, 1000, 5001]))[:, None]
    marks = [tag(100, "csi", H), tag(2500, "csi", OTHER), tag(2503, "csi", H)]
    marks += [tag(2999, "tx_eob", pmt.PMT_T), tag(7000, "csi", OTHER)]
    x, tags = stream(s, precoder(algorithm), tags=marks)
    assert not x[:100].any() and x[100:].all()
    for chunk, options in [(1, {}), (13, {"num_threads": 1}), (500, {"max_batch": 7})]:
        slow = blocks.copy(8 * USERS)
        again, same = stream(s, slow, precoder(algorithm, **options), tags=marks, chunk=chunk)
        assert np.array_equal(x, again)
        assert offsets(tags, "signal_gain") == offsets(same, "signal_gain")
    packed, _ = stream(s, precoder(algorithm, packed_signs=True), tags=marks, dtype=np.uint8)
    assert np.array_equal(packed, onebit.pack_signs(x))


def test_it_follows_a_channel_that_changes_at_a_tag():
    marks = [tag(0, "csi", H), tag(4321, "csi", OTHER)]
    x, _ = stream(S, precoder(), tags=marks)
    for channel, part in ((H, slice(3 * TAPS, 4321)), (OTHER, slice(4321 + 3 * TAPS, None))):
        verdict = judged(channel, S, x, 0.6, part)
        assert verdict.sdr_db == pytest.approx(27, abs=1)
        assert backoff_db(channel, verdict, 0.6) == pytest.approx(5.5, abs=0.4)
    assert judged(H, S, x, 0.6, slice(4221, 4321)).sdr_db > 24
    assert judged(OTHER, S, x, 0.6, slice(4321 + 3 * TAPS, 4450)).sdr_db > 24


def test_a_new_channel_hardly_soils_the_adjacent_channels(rng):
    s = band_limited(rng, 32_000, USERS, 1 / 32)
    marks = [tag(0, "csi", H[0]), tag(16_000, "csi", OTHER[0])]
    block = precoder(num_taps=1, bandwidth=1 / 32, clean_bandwidth=0.102)
    assert 34 < onebit.aclr(stream(s, block, tags=marks)[0], 1 / 32) < 38


def test_a_channel_that_drifts_leaves_no_gaps_and_one_that_repeats_changes_nothing():
    def channel(offset):
        return np.complex64(H * np.cos(offset * 2e-5) + OTHER * np.sin(offset * 2e-5))

    places = range(0, 9000, 300)
    x, _ = stream(S, precoder(), tags=[tag(at, "csi", channel(at)) for at in places])
    y = np.concatenate([through(channel(at), x)[at : at + 300] for at in places])
    assert compared(S[:9000], y, 0.6).sdr_db > 26
    once, _ = stream(S, precoder(), tags=[tag(0, "csi", H)])
    often, _ = stream(S, precoder(), tags=[tag(at, "csi", H) for at in places])
    assert np.array_equal(once, often)


def test_items_and_tags_keep_their_offsets_and_bad_input_is_counted():
    s = S.copy()
    s[5000, 1] = np.nan
    marks = [tag(at, "mine", pmt.from_long(at)) for at in (0, 1, 4000, 9000)]
    marks += [tag(0, "csi", H), tag(3000, "csi", H[0])]
    block = precoder()
    x, tags = stream(s, block, tags=marks, chunk=300)
    assert offsets(tags, "mine") == [0, 1, 4000, 9000] and not offsets(tags, "csi")
    assert (block.bad_tags(), block.bad_symbols(), block.vectors()) == (1, 1, len(S))
    assert judged(H, np.nan_to_num(s), x, 0.6).sdr_db > 26


def test_each_burst_has_its_own_level_from_its_first_samples():
    gap = np.zeros((1500, USERS), "c8")
    s = np.concatenate([gap, 1e-3 * S[:4000], gap, 50 * S[4000:8000]])
    x, tags = stream(s, precoder(), tags=[tag(0, "csi", H)])
    assert offsets(tags, "signal_gain") == [1500, 7000]
    for start in (1500, 7000):
        assert judged(H, s, x, 0.6, slice(start, start + 4000)).sdr_db > 26
        assert judged(H, s, x, 0.6, slice(start - 20, start + 60)).sdr_db > 15


@pytest.mark.parametrize("options", [{}, {"signal_power": 1}], ids=str)
def test_the_latency_is_as_stated(options):
    block = precoder(**options)
    latency = block.latency()
    assert latency == 876 + 148 + (0 if options else 4096 // USERS)
    graph, sink = drip(block, S[: latency + 876], [tag(0, "csi", H)])
    with running(graph):
        wait_until(lambda: sink.nitems_read(0) == 2 * 876)


def test_the_end_of_a_burst_lets_its_items_go():
    graph, sink = drip(precoder(), S[:700], [tag(0, "csi", H), tag(699, "tx_eob", pmt.PMT_T)])
    with running(graph):
        wait_until(lambda: sink.nitems_read(0) == 700)
    assert offsets(sink.tags(), "tx_eob") == [699]


def test_a_message_brings_the_channel():
    block = precoder()
    block.to_basic_block()._post(pmt.intern("csi"), c32(H))
    x, _ = stream(S, block)
    assert judged(H, S, x, 0.6).sdr_db > 26


def test_a_stock_resampler_oversamples_with_one_gain(rng):
    """At 64 times, a window of the level's meter would hold a single fade."""
    flat = rayleigh_taps(rng, 1, 1, 8)
    up = filter.rational_resampler_ccf(64, 1, fractional_bw=0.45)
    narrow = band_limited(rng, 9000, 1, 0.8)
    s, _ = stream(narrow, up)
    block = onebit.onebit_precoder(1, 8, "waveform", bandwidth=1 / 64, clean_bandwidth=0.051)
    x, tags = stream(s, block, tags=[tag(0, "csi", flat)])
    assert max(offsets(tags, "signal_gain")) < 4000
    assert judged(flat, s, x, 1 / 64, slice(10_000, None)).sdr_db > 55
    assert onebit.aclr(x[10_000:], 1 / 64) > 42


def test_a_signal_beyond_the_bandwidth_is_logged_once(capfd):
    stream(S, precoder(bandwidth=0.3), tags=[tag(0, "csi", H)], chunk=500)
    (line,) = logged_warnings(capfd)
    assert "of the signals' power is outside the bandwidth of 0.3" in line


def measured_link(coherence, meter_band=BAND, model="rayleigh", block=None, repeat=False):
    sent = source(S, repeat=repeat)
    meter = onebit.evm_meter(USERS, coherence, **meter_band)
    graph = gr.top_block()
    graph.connect(
        sent,
        onebit.channel_tagger(USERS, ANTENNAS, model, coherence, num_taps=TAPS),
        block or precoder(),
        onebit.onebit_dac(ANTENNAS),
        onebit.multipath_channel(USERS, ANTENNAS, TAPS, np.inf),
        (meter, 1),
    )
    graph.connect(sent, meter)
    return graph, meter


def test_the_meter_reads_within_the_band_and_after_each_change(capfd):
    graph, meter = measured_link(3000)
    graph.run()
    assert (meter.vectors(), logged_warnings(capfd)) == (len(S), [])
    assert meter.sinr_db() == pytest.approx(27, abs=0.7)


def test_the_algorithm_can_change_while_items_wait():
    block = precoder("zf")
    graph, meter = measured_link(10**9, model=H, block=block, repeat=True)
    with running(graph):
        for name, sdr_db in (("zf", 12.8), ("fit", 27), ("mrt", 8.5), ("fit", 27)):
            block.switch_algorithm(name)
            wait_until(lambda: block.vectors() > 200_000)
            meter.reset()
            wait_until(lambda: meter.vectors() > 30_000)
            assert meter.sinr_db() == pytest.approx(sdr_db, abs=1.5)


@pytest.mark.parametrize(
    ("coherence", "meter_band", "message"),
    [
        (500, BAND, "coherence is 500 in channel_tagger, but each new channel spoils"),
        (3000, {}, "bandwidth is 0.6 in onebit_precoder, but 1.0 in evm_meter"),
    ],
)
def test_a_usual_mistake_gets_one_message(coherence, meter_band, message, capfd):
    graph, _ = measured_link(coherence, meter_band)
    graph.run()
    (line,) = logged_warnings(capfd)
    assert message in line
