# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import MatchedFilter, c32, offsets, rayleigh, source, stream, tag, wait_until

H, S = rayleigh(3, 10, 8, channels=4, vectors=101)
S = S[0]


def precoder(**keywords):
    return onebit.onebit_precoder(3, 10, "8psk", **keywords)


def expected(channel, symbols=S, algorithm="nl1p"):
    return onebit.precode(channel, symbols, "8psk", algorithm)


@pytest.mark.parametrize("chunk", [1, 7, 10_000])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_estimate_holds_from_its_own_item_to_the_streams_end(chunk, threads):
    starts = [3, 4, 49, 100]
    tags = [tag(start, "csi", channel) for start, channel in zip(starts, H, strict=True)]
    block = precoder(num_threads=threads)
    x, _ = stream(S, block, tags=tags, chunk=chunk)
    assert len(x) == 101
    assert not x[:3].any()
    margins = []
    for channel, start, end in zip(H, starts, [*starts[1:], 101], strict=True):
        assert np.array_equal(x[start:end], expected(channel, S[start:end]))
        margins += [*onebit.safety_margin(channel, S[start:end], x[start:end], "8psk")]
    assert block.vectors() == 98
    assert block.mean_margin() == pytest.approx(np.mean(margins))


def test_csi_is_removed_and_other_tags_pass_once():
    tags = [tag(0, "csi", H[0]), tag(0, "channel", H[0]), tag(100, "note", pmt.PMT_T)]
    _, passed = stream(S, precoder(), tags=tags, chunk=9)
    assert [(found.offset, str(found.key)) for found in passed] == [(0, "channel"), (100, "note")]


def test_scalar_ports_carry_the_same_values_with_tags_on_port_0():
    graph = gr.top_block()
    block = precoder(vector_output=False)
    sinks = [blocks.vector_sink_c() for _ in range(10)]
    graph.connect(source(S, [tag(0, "csi", H[0]), tag(5, "note", pmt.PMT_T)]), block)
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run()
    assert np.array_equal(np.transpose([sink.data() for sink in sinks]), expected(H[0]))
    assert [offsets(sink.tags(), "note") for sink in sinks] == [[5]] + [[]] * 9


@pytest.mark.parametrize(
    "message",
    [c32(H[1]), pmt.cons(pmt.make_dict(), c32(H[1])), pmt.to_pmt(H[1].astype(complex))],
    ids=["bare", "pdu", "c64vector"],
)
def test_an_estimate_can_come_as_a_message(message):
    block = precoder()
    block.to_basic_block()._post(pmt.intern("csi"), message)
    assert np.array_equal(stream(S, block)[0], expected(H[1]))


BAD_CHANNELS = {
    "short": c32(H[1, :2]),
    "empty": pmt.make_c64vector(0, 0),
    "real": pmt.init_f32vector(30, [1.0] * 30),
    "list": pmt.to_pmt([1j] * 30),
    "text": pmt.intern("H"),
    "dict": pmt.to_pmt({"H": 1}),
    "nan": c32(np.where(np.eye(3, 10), np.nan, H[1])),
    "infinite": pmt.to_pmt(H[1].astype(complex) * 1e300),
}


@pytest.mark.parametrize("value", BAD_CHANNELS.values(), ids=BAD_CHANNELS)
def test_a_bad_estimate_is_counted_and_the_last_good_one_stays(value):
    block = precoder()
    x, passed = stream(S, block, tags=[tag(0, "csi", H[0]), tag(50, "csi", value)])
    assert np.array_equal(x, expected(H[0]))
    assert (block.bad_tags(), block.error(), len(passed)) == (1, "", 0)


def test_bad_estimates_are_logged_at_a_limited_rate_with_both_sizes(capfd):
    block = precoder()
    started = time.monotonic()
    stream(S, block, tags=[tag(offset, "csi", H[0, :2]) for offset in range(100)])
    warnings = [line for line in "".join(capfd.readouterr()).splitlines() if "csi" in line]
    assert block.bad_tags() == 100
    assert 1 <= len(warnings) <= 1 + time.monotonic() - started
    assert "3 x 10 = 30" in warnings[0]
    assert "received 20 entries" in warnings[0]


@pytest.mark.parametrize("algorithm", ["nl1p", MatchedFilter()])
def test_a_symbol_that_is_not_finite_leaves_its_user_idle(algorithm):
    broken = S.copy()
    idle = S.copy()
    broken[7, 1] = np.nan
    broken[9, 0] = complex(1, np.inf)
    idle[7, 1] = 0
    idle[9, 0] = 0
    block = precoder(algorithm=algorithm)
    x, _ = stream(broken, block, tags=[tag(0, "csi", H[0])])
    assert np.array_equal(x, expected(H[0], idle, algorithm))
    assert block.bad_symbols() == 2


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        (lambda problem: 1 / 0, "ZeroDivisionError"),
        (lambda problem: problem.symbols, r"Faulty.solve must return numbers of shape"),
        (lambda problem: None, r"Faulty.solve must return numbers of shape"),
        (lambda problem: problem.symbols @ problem.channel * np.nan, "must return finite"),
    ],
)
def test_a_faulty_precoder_ends_an_endless_flowgraph(solve, message, capfd):
    faulty = type("Faulty", (onebit.Precoder,), {"solve": staticmethod(solve)})()
    graph = gr.top_block()
    block = precoder(algorithm=faulty)
    graph.connect(source(S, [tag(0, "csi", H[0])], repeat=True), block, blocks.null_sink(80))
    graph.run()
    assert message in block.error()
    assert message in "".join(capfd.readouterr())


def test_the_algorithm_changes_while_running_and_a_bad_one_is_refused():
    graph = gr.top_block()
    block = precoder()
    probe = blocks.probe_signal_vc(10)
    graph.connect(source(S[:1], [tag(0, "csi", H[0])], repeat=True), block, probe)
    graph.start()
    try:
        for algorithm in ("nl1p", MatchedFilter(), "anl1p"):
            block.set_algorithm(algorithm)
            wanted = expected(H[0], S[0], algorithm)
            wait_until(lambda wanted=wanted: np.array_equal(probe.level(), wanted))
        with pytest.raises(ValueError, match="algorithm must be"):
            block.set_algorithm("best")
        assert block.algorithm() == "anl1p"
    finally:
        graph.stop()
        graph.wait()


class BatchRecorder(MatchedFilter):
    def __init__(self):
        self.sizes = []

    def solve(self, problem):
        self.sizes.append(len(problem.symbols))
        return super().solve(problem)


@pytest.mark.parametrize("chunk", [1, 7])
def test_the_tests_chunks_reach_the_cpp_block(chunk):
    recorder = BatchRecorder()
    stream(S, precoder(algorithm=recorder), tags=[tag(0, "csi", H[0])], chunk=chunk)
    assert (max(recorder.sizes), sum(recorder.sizes)) == (chunk, len(S))


def test_max_batch_bounds_every_call_and_loses_nothing():
    recorder = BatchRecorder()
    symbols = np.tile(S, (10, 1))
    x, _ = stream(symbols, precoder(algorithm=recorder, max_batch=8), tags=[tag(0, "csi", H[0])])
    assert max(recorder.sizes) == 8
    assert np.array_equal(x, expected(H[0], symbols, MatchedFilter()))


def test_the_block_enlarges_a_stock_sources_buffer_on_every_run():
    class Backlog(MatchedFilter):
        def solve(self, problem):
            # A default buffer holds 64 of these items, and the source fills what it has.
            wait_until(lambda: origin.nitems_written(0) > 500)
            return super().solve(problem)

    channel, symbols = rayleigh(128, 2, 8, vectors=600)
    origin = source(symbols[0], [tag(0, "csi", channel[0])])
    graph = gr.top_block()
    block = onebit.onebit_precoder(128, 2, "8psk", Backlog())
    graph.connect(origin, block, blocks.null_sink(16))
    for runs in (1, 2):
        origin.rewind()
        graph.run()
        assert (block.error(), block.vectors()) == ("", 600 * runs)
    assert block.vectors_per_second() > 0


def test_polish_stays_when_the_algorithm_changes():
    block = precoder(polish=True)
    block.set_algorithm(MatchedFilter())
    x, _ = stream(S, block, tags=[tag(0, "csi", H[0])])
    assert np.array_equal(x, onebit.precode(H[0], S, "8psk", MatchedFilter(), polish=True))


def test_the_statistics_start_afresh_with_another_algorithm():
    block = precoder()
    stream(S, block, tags=[tag(0, "csi", H[0])])
    assert block.vectors() == len(S)
    block.set_algorithm("amp")
    assert block.vectors() == 0
