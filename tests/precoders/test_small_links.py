# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit.phy.batch import SignalFormat
from gnuradio.onebit.precoders.registry import make_solver
from support import (
    NAMES,
    MatchedFilter,
    best_margins,
    mean_margin,
    own_megabytes,
    rayleigh,
    stream,
    tag,
)


class Counting(MatchedFilter):
    solved = 0

    def __init__(self, repeatable=True):
        self.repeatable = repeatable

    def solve(self, problem):
        self.solved += len(problem.symbols)
        return super().solve(problem)


@pytest.mark.parametrize("algorithm", onebit.algorithms())
def test_a_repeated_vector_gets_what_it_would_get_alone(algorithm):
    H, s = rayleigh(2, 5, 2, channels=2, vectors=12)
    s[:, ::5, 1] = 0
    x = onebit.precode(H, s, "bpsk", algorithm, snr_db=10)
    for b, t in np.ndindex(2, 12):
        assert np.array_equal(x[b, t], onebit.precode(H[b], s[b, t], "bpsk", algorithm, snr_db=10))


@pytest.mark.parametrize(("repeatable", "solved"), [(True, 3 * 16), (False, 90_000)])
def test_only_a_precoder_that_opts_in_is_spared_the_repeats(repeatable, solved):
    H, s = rayleigh(2, 8, 4, channels=3, vectors=30_000)
    precoder = Counting(repeatable)
    x = onebit.precode(H, s, "qpsk", precoder)
    assert precoder.solved == solved
    assert np.array_equal(x, onebit.precode(H, s, "qpsk", MatchedFilter()))


def test_the_block_remembers_from_batch_to_batch_until_the_channel_changes():
    H, s = rayleigh(2, 8, 4, channels=2, vectors=5000)
    precoder = Counting()
    tags = [tag(0, "csi", H[0]), tag(2500, "csi", H[0]), tag(5000, "csi", H[1])]
    x, _ = stream(
        s.reshape(-1, 2), onebit.onebit_precoder(2, 8, "qpsk", precoder, max_batch=7), tags=tags
    )
    assert precoder.solved == 2 * 16
    assert np.array_equal(x.reshape(2, -1, 8), onebit.precode(H, s, "qpsk", MatchedFilter()))


def test_more_distinct_vectors_than_it_can_hold_cost_no_memory():
    H, s = rayleigh(12, 16, 8, vectors=200_000)
    signal = SignalFormat.of("8psk")
    solver = make_solver(Counting(), signal, 16, 1)
    expected = onebit.precode(H, s, "8psk", MatchedFilter())
    assert np.array_equal(solver.solve(signal.link(12, 16), H, s), expected)
    before = own_megabytes()
    for turn in range(1, 6):
        solver.solve(signal.link(12, 16), H, s * np.complex64(1 + turn))
    assert own_megabytes() - before < 60  # all of them would take 270


def test_nothing_unsolved_is_remembered_after_a_fault():
    class FailsOnce(Counting):
        def solve(self, problem):
            solution = super().solve(problem)
            if self.solved <= 16:
                raise KeyError
            return solution

    H, s = rayleigh(2, 8, 4, vectors=200)
    signal = SignalFormat.of("qpsk")
    solver = make_solver(FailsOnce(), signal, 8, 1)
    with pytest.raises(KeyError):
        solver.solve(signal.link(2, 8), H, s)
    assert np.array_equal(
        solver.solve(signal.link(2, 8), H, s), onebit.precode(H, s, "qpsk", "mrt")
    )


@pytest.mark.parametrize(
    ("users", "antennas", "order"), [(1, 1, 4), (2, 7, 8), (5, 6, 2), (7, 5, 16)]
)
def test_exhaustive_finds_the_best_of_all_vectors(users, antennas, order):
    H, s = rayleigh(users, antennas, order, channels=20)
    x = onebit.precode(H, s, NAMES[order], "exhaustive")
    assert np.allclose(
        onebit.safety_margin(H, s, x, NAMES[order])[:, 0], best_margins(H, s, order), atol=1e-5
    )


def test_exhaustive_takes_12_antennas_and_refuses_13_at_once():
    H, s = rayleigh(3, 12, 8, channels=4)
    assert mean_margin(H, s, "8psk", "exhaustive") > mean_margin(H, s, "8psk", "amp")
    with pytest.raises(ValueError, match="at most 12 for exhaustive, not 13"):
        onebit.onebit_precoder(2, 13, "qpsk", "exhaustive")
    with pytest.raises(ValueError, match="at most 12 for exhaustive, not 13"):
        onebit.sweep("exhaustive", snr_db=5, num_users=2, num_antennas=[8, 13])
