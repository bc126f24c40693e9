# SPDX-License-Identifier: GPL-3.0-or-later
"""How the precoder block follows a waveform's level."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from scipy import signal
from support import gaussian, offsets, running, source, stream, tag, wait_until

USERS = 4
ANTENNAS = 64
H = gaussian(np.random.default_rng(1), USERS, ANTENNAS)


def passages(*parts, users=USERS):
    """Gaussian signals, from (items, power or each user's) for each passage."""
    rng = np.random.default_rng(2)
    return np.concatenate([gaussian(rng, n, users) * np.sqrt(p, dtype="f4") for n, p in parts])


def precoded(s, chunk=10_000, **options):
    """The antennas, the offsets of the gain's tags, and the powers that those stand for."""
    users = s.shape[1]
    block = onebit.onebit_precoder(users, ANTENNAS, "waveform", effort="low", **options)
    channel = gaussian(np.random.default_rng(1), users, ANTENNAS)
    x, tags = stream(s, block, tags=[tag(0, "csi", channel)], chunk=chunk)
    gains = [pmt.to_double(found.value) for found in tags if str(found.key) == "signal_gain"]
    return x, offsets(tags, "signal_gain"), [gain**-2 for gain in gains]


@pytest.mark.parametrize("pause", [None, 0, 1e-7], ids=["steps", "silence", "noise"])
def test_each_burst_is_served_at_its_own_level_with_one_gain(pause):
    powers = [1, 0.12, 1.8, 4, 0.01]
    gap = 0 if pause is None else 777
    s = passages(*[part for power in powers for part in ((3001, power), (gap, pause or 0))])
    x, places, found = precoded(s)
    assert found == pytest.approx(powers, rel=0.08)
    for index, place in enumerate(places):
        start = index * (3001 + gap)
        assert start - gap - 30 <= place <= start + 30
        burst = slice(start + 30, start + 2971)
        assert onebit.evm(H, s[burst], x[burst], "waveform") < 0.05


def test_the_output_depends_on_neither_the_scheduler_nor_the_threads():
    s = passages((70, 0), (1500, 3), (333, 1e-6), (1200, 0.02), (901, 1))
    x, places, _ = precoded(s, num_threads=1)
    assert len(places) == 3
    for chunk, options in ((1, {}), (37, {"max_batch": 5}), (10_000, {"num_threads": 3})):
        again, same_places, _ = precoded(s, chunk, **options)
        assert np.array_equal(again, x) and same_places == places


@pytest.mark.parametrize("users", [1, 8])
def test_a_steady_narrowband_signal_keeps_its_gain(users):
    s = np.zeros((200_000, users), "c8")
    s[:, 0] = signal.resample(passages((200_000 // 16, 1), users=1)[:, 0], len(s))
    assert precoded(s)[1] == [0]


def test_users_who_come_and_go_do_not_move_the_gain():
    both = [1, 0.3, 0, 0]
    strong = [1, 0, 0, 0]
    weak = [0, 0.3, 0, 0]
    s = passages(*[(2500, powers) for powers in (both, weak, both, weak, both)])
    assert precoded(s)[1] == [0]
    assert precoded(passages(*[(2500, powers) for powers in (strong, [1] * 4, strong)]))[1] == [0]


def test_a_slow_fade_is_followed_in_a_few_steps():
    s = passages((60_000, 1)) * np.geomspace(1, 0.1, 60_000, dtype="f4")[:, None]
    _, places, powers = precoded(s)
    assert 4 <= len(places) <= 9 and 0.01 < powers[-1] < 0.025


def test_a_stated_level_is_never_changed():
    s = passages((2000, 4), (2000, 2))
    x, places, _ = precoded(s, signal_power=4)
    assert not places
    assert np.array_equal(x, onebit.precode(H, s, "waveform", effort="low", signal_power=4))


class Stalling(gr.sync_block):
    """Passes so many items, and then neither more nor the stream's end."""

    def __init__(self, count):
        super().__init__("stalling", *[[(np.complex64, USERS)]] * 2)
        self._left = count

    def work(self, inputs, outputs):
        count = min(self._left, len(outputs[0]))
        outputs[0][:count] = inputs[0][:count]
        self._left -= count
        return count


@pytest.mark.parametrize(("end_tags", "options"), [(1, {}), (0, {"signal_power": 1})])
def test_a_lone_burst_comes_out_whole_if_its_end_or_its_level_is_known(end_tags, options):
    tags = [tag(0, "csi", H), *[tag(299, "tx_eob", pmt.PMT_T)] * end_tags]
    graph = gr.top_block()
    block = onebit.onebit_precoder(USERS, ANTENNAS, "waveform", **options)
    gate = Stalling(300)
    graph.connect(source(passages((400, 1)), tags), gate, block, blocks.null_sink(8 * ANTENNAS))
    with running(graph):
        wait_until(lambda: block.vectors() == 300)


@pytest.mark.parametrize("users", [1, 8, 512])
def test_a_parallel_path_with_stock_buffers_does_not_hang(users):
    graph = gr.top_block()
    sent = blocks.head(8 * users, 3 * 4096 // users + 5)
    difference = blocks.sub_cc(users)
    sink = blocks.vector_sink_c(users)
    graph.connect(source(passages((64, 1), users=users), repeat=True), sent, (difference, 1))
    graph.connect(
        sent,
        blocks.copy(8 * users),
        onebit.channel_tagger(users, 2, coherence=10**6),
        onebit.onebit_precoder(users, 2, "waveform", "zf-unquantized"),
        onebit.fading_channel(users, 2, 100),
        difference,
        sink,
    )
    graph.run()
    assert len(sink.data()) == (3 * 4096 // users + 5) * users
