# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM, more than four phases, and OFDM."""

import os
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.flowgraphs.link import Link, LinkSettings
from support import (
    c32,
    gaussian,
    is_one_bit,
    matrices,
    offsets,
    peak_megabytes,
    rayleigh,
    run,
    stream,
    tag,
    wait_until,
)

RNG = np.random.default_rng(0)
QAM = onebit.get_modulation("16qam")
OFDM = {"subcarriers": 32, "num_taps": 4, "num_users": 8, "num_antennas": 64}


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"modulation": "16qam", "num_users": 16, "snr_db": 15}, 3e-4),
        ({"phases": 8, "num_users": 16, "snr_db": 10}, 1.5e-4),
        ({**OFDM, "snr_db": 10, "coherence": 1}, 1.5e-3),
        ({"modulation": "64qam", "num_users": 8, "snr_db": 20}, 1e-4),
    ],
    ids=["16qam", "8 phases", "ofdm", "64qam"],
)
def test_error_rates_meet_their_limits_far_below_zero_forcing(settings, limit):
    result = onebit.sweep(
        ["nl1p", "anl1p", "zf"], **settings, max_vectors=2000, max_errors=0, seed=21, num_workers=1
    )
    nl1p, anl1p, zf = result.rows
    assert max(nl1p["expected_ber"], anl1p["expected_ber"], nl1p["ber_low"]) <= limit
    assert zf["ber"] > 20 * limit


@pytest.mark.parametrize(
    "settings",
    [
        {"modulation": "16qam", "snr_db": 8, "csi_error": 0.01},
        {"phases": 16, "snr_db": 5, "subcarriers": 4},
        {"subcarriers": 12, "num_taps": 3, "snr_db": 6, "coherence": 2},
    ],
    ids=["qam", "phases", "ofdm"],
)
def test_flowgraph_sweep_and_analytic_average_agree(settings):
    settings = {"num_users": 4, "num_antennas": 32, **settings}
    link = Link(LinkSettings(**settings, vectors=12_000))
    link.run_to_end()
    (row,) = onebit.sweep(**settings, max_vectors=12_000, max_errors=0, num_workers=1).rows
    assert row["bit_errors"] > 500
    assert link.counter.ber() == pytest.approx(row["ber"], rel=0.15)
    assert row["expected_ber"] == pytest.approx(row["ber"], rel=0.12)


@pytest.mark.parametrize(
    ("modulation", "settings"),
    [("16qam", {}), ("8psk", {"phases": 8}), ("qpsk", {"subcarriers": 6})],
    ids=["qam", "phases", "ofdm"],
)
def test_instruction_sets_and_threads_agree(modulation, settings, instruction_set):
    rng, subcarriers = np.random.default_rng(1), settings.get("subcarriers", 0)
    H = gaussian(rng, 20, *[2] * (subcarriers > 0), 3, 21)
    s = onebit.get_modulation(modulation).map(rng.integers(16, size=(20, 12, 3)))

    def margin(x):
        return onebit.safety_margin(H, s, x, modulation, subcarriers).mean()

    x = onebit.precode(H, s, modulation, num_threads=3, **settings)
    assert np.array_equal(x[7], onebit.precode(H[7], s[7], modulation, num_threads=1, **settings))
    onebit.set_instruction_set("portable")
    assert margin(x) == pytest.approx(
        margin(onebit.precode(H, s, modulation, **settings)), abs=0.03
    )


@pytest.mark.parametrize(
    ("keywords", "mode"),
    [({"modulation": "16qam"}, "QAM"), ({"phases": 8}, "more than four phases"), (OFDM, "OFDM")],
)
def test_a_precoder_without_a_mode_names_those_that_have_it(keywords, mode):
    with pytest.raises(
        ValueError, match=f"msm does not support {mode}; these do: nl1p, anl1p, amp, mrt, zf"
    ):
        onebit.sweep("msm", **keywords)
    if mode != "QAM":
        with pytest.raises(ValueError, match=f"polish must be off with {mode}"):
            onebit.sweep("nl1p:polish", **keywords)


@pytest.mark.parametrize("name", ["16qam", "64qam"])
def test_qam_has_unit_energy_gray_labels_and_nearest_decisions(name):
    qam = onebit.get_modulation(name)
    distances = abs(qam.points[:, None] - qam.points)
    neighbours = np.nonzero(np.isclose(distances, distances[distances > 0].min()))
    assert np.mean(abs(qam.points) ** 2) == pytest.approx(1)
    assert (qam.bit_errors(*neighbours) == 1).all()
    received = gaussian(RNG, 1000)
    assert np.array_equal(qam.decide(received), abs(received[:, None] - qam.points).argmin(axis=1))


def test_the_qam_scale_gives_the_largest_margin():
    H, s = gaussian(RNG, 4, 64), QAM.map(RNG.integers(16, size=(10, 4)))
    x = onebit.precode(H, s, "16qam")
    values, levels = (x @ H.T / 128**0.5).view("f4"), s.view("f4") * np.sqrt(10)
    units = np.linspace(0, 2, 4001)[:, None, None]
    best = (units - abs(values - units * levels)).min(axis=1).max(axis=0)
    found = onebit.qam_scale(H, s, x, "16qam").view("f4") / np.sqrt(10)
    np.testing.assert_allclose((found - abs(values - found * levels)).min(axis=0), best, atol=2e-3)
    assert onebit.safety_margin(H, s, x, "16qam").min() == pytest.approx(best.min(), abs=2e-3)


def test_qam_symbols_at_another_scale_are_refused():
    with pytest.raises(ValueError, match="point of 16qam at unit mean energy, not"):
        onebit.precode([[1]], [3 + 1j], "16qam")


@pytest.mark.parametrize("chunk", [1, 7, 10_000])
def test_qam_blocks_end_at_tags_at_their_length_and_at_the_streams_end(chunk):
    H, s = gaussian(RNG, 2, 2, 16), QAM.map(RNG.integers(16, size=(30, 2)))
    s[5, 1] = 0
    tags = [tag(2, "csi", H[0]), tag(13, "csi", H[1]), tag(14, "note", pmt.PMT_T)]
    x, passed = stream(
        s, onebit.onebit_precoder(2, 16, "16qam", coherence=8), tags=tags, chunk=chunk
    )
    starts = [2, 10, 13, 21, 29]
    assert (len(x), offsets(passed, "qam_scale"), offsets(passed, "note")) == (30, starts, [14])
    for start, end, scale in zip(
        starts, [*starts[1:], 30], matrices(passed, "qam_scale", 2), strict=True
    ):
        block = H[int(start >= 13)], s[start:end]
        assert np.array_equal(x[start:end], onebit.precode(*block, "16qam"))
        assert np.array_equal(scale, onebit.qam_scale(*block, x[start:end], "16qam"))


@pytest.mark.parametrize("chunk", [5, 10_000])
def test_pilots_give_the_qam_scale_where_the_tag_would_be_wrong(chunk):
    labels = np.random.default_rng(2).integers(16, size=(1003, 4), dtype=np.uint8)
    decided, _ = stream(
        labels,
        onebit.qam_mapper(4, "16qam", pilots=4, coherence=25),
        onebit.channel_tagger(4, 64, "unequal", coherence=25),
        onebit.onebit_precoder(4, 64, "16qam", coherence=25),
        onebit.onebit_dac(64),
        onebit.fading_channel(4, 64, 30),
        blocks.multiply_const_vcc([0.01, 0.3, 2, 50]),
        onebit.qam_decision(4, "16qam", pilots=4, coherence=25),
        chunk=chunk,
        dtype=np.uint8,
    )
    assert np.array_equal(decided, labels)


def test_four_phases_are_one_bit():
    H, s = rayleigh(4, 16, 8, channels=5)
    assert np.array_equal(onebit.precode(H, s, "8psk", phases=4), onebit.precode(H, s, "8psk"))


@pytest.mark.parametrize("algorithm", ["nl1p", "anl1p", "zf"])
def test_more_phases_give_their_vertices_and_larger_margins(algorithm):
    H, s = rayleigh(8, 32, 8, channels=60)
    s[0] = 0
    margins = []
    for phases in (4, 8, 64):
        x = onebit.precode(H, s, "8psk", algorithm, phases=phases)
        np.testing.assert_allclose((x / np.sqrt(2)) ** phases, -1, atol=1e-4)
        margins.append(onebit.safety_margin(H, s, x, "8psk")[1:].mean())
    assert margins == sorted(margins)


def test_the_dac_keeps_its_phases_and_refuses_others():
    values = gaussian(RNG, 100, 2)
    output, _ = stream(values, onebit.onebit_dac(2, phases=8))
    np.testing.assert_allclose((output * np.sqrt(2)) ** 8, -1, atol=1e-5)
    assert abs(np.angle(output / values)).max() <= np.pi / 8 + 1e-6
    dac = onebit.onebit_dac(2)
    stream(values, onebit.onebit_precoder(2, 2, "qpsk", phases=8), dac)
    assert "needs a DAC with phases=8" in dac.error()


def by_subcarrier(taps, x):
    responses = np.fft.fft(taps, len(x), axis=0)
    return np.einsum("fkn,fn->fk", responses, np.fft.fft(x, axis=0, norm="ortho"))


def test_the_ofdm_margin_is_that_of_each_used_subcarrier():
    taps, (_, (s,)) = gaussian(RNG, 3, 2, 16), rayleigh(2, 16, 4, vectors=10)
    s[4] = 0
    x = onebit.precode(taps, s, "qpsk", subcarriers=10)
    aligned = by_subcarrier(taps, x) * s.conj() / np.sqrt(32)
    expected = (aligned.real - abs(aligned.imag)).min(axis=1) / np.sqrt(2)
    expected[4] = np.inf
    assert is_one_bit(x)
    assert expected.min() > 0.5
    np.testing.assert_allclose(onebit.safety_margin(taps, s, x, "qpsk", 10), expected, atol=1e-5)


@pytest.mark.parametrize("algorithm", ["nl1p", "zf"])
@pytest.mark.parametrize("by_message", [False, True])
def test_ofdm_blocks_match_the_arrays_on_the_used_subcarriers(algorithm, by_message):
    taps, used = gaussian(RNG, 3, 2, 16), [-2, -1, 1, 2, 3]
    s = rayleigh(2, 16, 4, vectors=4 * 5 + 2)[1][0]
    spectra = np.zeros((4, 8, 2), "c8")
    spectra[:, used] = s[:20].reshape(4, 5, 2)
    x = onebit.precode(taps, spectra.reshape(-1, 2), "qpsk", algorithm, subcarriers=8).reshape(
        4, 8, 16
    )

    precoder = onebit.ofdm_precoder(2, 16, "qpsk", 8, 3, 4, used, algorithm)
    if by_message:
        precoder._core.to_basic_block()._post(pmt.intern("csi"), c32(taps))
    tags = [tag(0, key, taps) for key in ("channel", "csi")[: 2 - by_message]]
    sent, passed = stream(s, precoder, tags=tags)
    assert np.array_equal(sent.reshape(4, 12, 16), np.concatenate([x[:, -4:], x], axis=1))
    assert precoder.vectors() == 32

    channel = onebit.multipath_channel(2, 16, 3, float("inf"))
    received, _ = stream(sent, channel, onebit.ofdm_receiver(2, 8, 4, used), tags=passed, chunk=5)
    expected = np.concatenate([by_subcarrier(taps, symbol)[used] for symbol in x])
    np.testing.assert_allclose(received, expected, atol=1e-4)


def test_the_ofdm_precoder_takes_estimates_on_its_message_port():
    graph, precoder, probe = (
        gr.top_block(),
        onebit.ofdm_precoder(1, 2, "qpsk", 4, 2),
        blocks.probe_signal_vc(2),
    )
    graph.connect(blocks.vector_source_c([1], True), precoder, probe)
    graph.msg_connect(
        blocks.message_strobe(c32(gaussian(RNG, 2, 1, 2)), 10), "strobe", precoder, "csi"
    )
    graph.start()
    try:
        wait_until(lambda: is_one_bit(np.array(probe.level(), "c8")))
    finally:
        graph.stop()
        graph.wait()


def test_taps_are_independent_with_unit_power_together():
    _, tags = stream(np.ones((500, 2), "c8"), onebit.channel_tagger(2, 8, coherence=1, num_taps=4))
    taps = matrices(tags, "channel", 4, 16).transpose(1, 0, 2).reshape(4, -1)
    np.testing.assert_allclose(taps @ taps.conj().T / 8000, np.eye(4) / 4, atol=0.015)


def test_512_subcarriers_need_under_200_mb():
    output, megabytes = peak_megabytes(
        "link --subcarriers 512 --taps 4 --users 8 --antennas 64 --snr 10 --vectors 2048 "
        "--threads 2"
    )
    assert float(output.split("BER")[1].split()[0]) < 1.5e-3
    assert megabytes < 200


def test_ofdm_and_gnu_radios_fft_do_not_disturb_each_other(tmp_path):
    def after(*steps):
        start = "import numpy as np; from gnuradio import fft, onebit"
        home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
        done = run(sys.executable, "-c", "; ".join([start, *steps]), env=os.environ | home)
        return done.stdout + done.stderr

    theirs = "fft.fft_vcc(64, True, [], nthreads=2)"
    ours = (
        "h = np.random.default_rng(0).normal(size=(2, 3, 8)) + 0j; "
        "print(onebit.precode(h, np.ones((64, 3)), 'qpsk', subcarriers=64).tolist())"
    )
    after(theirs)  # This saves its plans, and the next runs complain if they cannot load them.
    alone = after(ours)
    assert after(ours, theirs) == alone
    assert after(theirs, ours) == alone


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: onebit.precode([[1]], [1], "qpsk", phases=6), "phases must be 4, 8, 16, 32 or 64"),
        (lambda: onebit.precode([[1]], [[1]], "qpsk", subcarriers=1), r"must be \(L, K, Nt\)"),
        (lambda: onebit.precode([[[1]]], [[1]] * 3, "qpsk", subcarriers=2), "multiple of the 2"),
        (lambda: onebit.ofdm_precoder(1, 1, "qpsk", 8, 9), "num_taps must be"),
        (lambda: onebit.ofdm_precoder(1, 1, "qpsk", 8, 4, 2), "cyclic_prefix .* from 3 to 8"),
        (lambda: onebit.ofdm_receiver(1, 8, 2, [7, -1]), "used must be distinct"),
        (lambda: onebit.psk_mapper(1, "16qam"), "qam_mapper"),
        (lambda: onebit.qam_decision(1, "qpsk"), "16qam, 64qam"),
        (lambda: onebit.qam_decision(1, "16qam", blind=True), "at least 20 to find the scale"),
        (lambda: onebit.qam_decision(1, "16qam", 2, 50, True), "pilots must be 0"),
        (lambda: onebit.sweep(blind=True), "PSK without pilots"),
        (lambda: onebit.sweep(used=4), "subcarriers must be given"),
        (lambda: onebit.sweep(subcarriers=8, used=9), "from 1 to 8, not 9"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
