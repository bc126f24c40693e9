# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import gaussian, limit_chunks, matrices, offsets, source, tag

USERS = 3
ANTENNAS = 12
LENGTH = 5
CALIBRATION = np.exp(0.3 * gaussian(np.random.default_rng(0), ANTENNAS))


def uplink(graph, snr_db, model="rayleigh", calibration=None):
    channel = onebit.uplink_channel(USERS, ANTENNAS, snr_db, calibration)
    tagger = onebit.channel_tagger(USERS, ANTENNAS, model, coherence=LENGTH)
    graph.connect(onebit.pilot_source(USERS, LENGTH), tagger, channel)
    return channel


def estimates(snr_db, model="rayleigh", mismatch=None, chunk=10**6, blocks_sent=1000, **keywords):
    graph = gr.top_block()
    sink = blocks.vector_sink_c(USERS)
    estimator = onebit.channel_estimator(
        USERS, ANTENNAS, snr_db=snr_db, pilot_length=LENGTH, coherence=7, **keywords
    )
    symbols = gaussian(np.random.default_rng(0), 7 * blocks_sent - 2, USERS)
    graph.connect(uplink(graph, snr_db, model, mismatch), estimator, sink)
    graph.connect(source(symbols, [tag(9, "note", pmt.PMT_T)]), (estimator, 1))
    with limit_chunks(chunk, estimator):
        graph.run()
    assert np.array_equal(sink.data(), symbols.ravel())
    assert offsets(sink.tags(), "note") == [9]
    assert offsets(sink.tags(), "csi") == list(range(0, len(symbols), 7))
    return [matrices(sink.tags(), key, USERS, ANTENNAS) for key in ("channel", "csi")]


def squared_error(*arguments, **keywords):
    H, estimate = estimates(*arguments, **keywords)
    return np.mean(abs(H - estimate) ** 2)


@pytest.mark.parametrize("snr_db", [-10, 10])
def test_errors_agree_with_theory(snr_db):
    noise = 10 ** (-snr_db / 10) / LENGTH
    assert squared_error(snr_db, method="ls") == pytest.approx(noise, rel=0.03)
    assert squared_error(snr_db, method="lmmse") == pytest.approx(noise / (1 + noise), rel=0.03)


def test_lmmse_gains_from_the_antennas_covariance():
    prior = 0.9 ** abs(np.subtract.outer(range(ANTENNAS), range(ANTENNAS)))
    noise = np.diag(abs(CALIBRATION) ** 2) / LENGTH
    expected = np.trace(prior - prior @ np.linalg.solve(prior + noise, prior)) / ANTENNAS
    settings = {"method": "lmmse", "covariance": prior, "calibration": CALIBRATION}
    found = squared_error(0, onebit.Fading(correlation=0.9), CALIBRATION, **settings)
    assert found == pytest.approx(expected, rel=0.03)


def test_calibration_undoes_the_lack_of_reciprocity():
    mismatch = np.mean(abs(1 / CALIBRATION - 1) ** 2)
    assert squared_error(100, mismatch=CALIBRATION) == pytest.approx(mismatch, rel=0.05)
    assert squared_error(100, mismatch=CALIBRATION, calibration=CALIBRATION) < 1e-9


def test_estimates_do_not_depend_on_chunks():
    assert np.array_equal(estimates(0, chunk=3, blocks_sent=20), estimates(0, blocks_sent=20))


def test_estimates_go_out_as_messages_aligned_by_pilot_start():
    H = gaussian(np.random.default_rng(1), USERS, ANTENNAS)
    pilots = onebit.orthogonal_pilots(USERS, LENGTH)
    received = np.r_[np.ones((2, ANTENNAS)), pilots @ H, pilots @ (2 * H)].astype("c8")
    graph = gr.top_block()
    store = blocks.message_debug()
    estimator = onebit.channel_estimator(USERS, ANTENNAS, pilot_length=LENGTH, coherence=0)
    graph.connect(source(received, [tag(2, "pilot_start", pmt.PMT_T)]), estimator)
    graph.msg_connect(estimator, "csi", store, "store")
    graph.run()
    values = [pmt.c32vector_elements(pmt.cdr(store.get_message(i))) for i in range(2)]
    np.testing.assert_allclose(values, [H.ravel(), 2 * H.ravel()], atol=1e-5)
    np.testing.assert_allclose(onebit.estimate_channel(pilots @ H, pilots), H, atol=1e-5)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "lmmse"}, "snr_db must be a number, because lmmse"),
        ({"pilot_length": 2}, "pilot_length must be 0, or at least the 3 users, not 2"),
        ({"calibration": [1, 1]}, "calibration must be 12 complex factors"),
        ({"method": "lmmse", "snr_db": 0, "covariance": np.eye(3)}, "shape of covariance"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        onebit.channel_estimator(USERS, ANTENNAS, **keywords)
