# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import digital, onebit
from support import MatchedFilter, blas_threads, is_one_bit, mean_margin, rayleigh
from threadpoolctl import threadpool_limits

NATIVE = ["nl1p", "anl1p", "amp"]
H, S = rayleigh(4, 20, 8, channels=3, vectors=5)


@pytest.mark.parametrize(
    ("channels", "symbols", "shape"),
    [
        (H[0], S[0, 0], (20,)),
        (H[0], S[0], (5, 20)),
        (H, S[:, 0], (3, 20)),
        (H, S, (3, 5, 20)),
        (H, S[:, :0], (3, 0, 20)),
        (H[0].tolist(), S[0].tolist(), (5, 20)),
    ],
)
def test_shapes_follow_the_symbols(channels, symbols, shape):
    x = onebit.precode(channels, symbols, "8PSK")
    assert x.shape == shape
    assert is_one_bit(x)
    assert onebit.safety_margin(channels, symbols, x, "8psk").shape == shape[:-1]


@pytest.mark.parametrize("algorithm", onebit.algorithms())
def test_output_is_the_same_for_any_batch_and_thread_count(algorithm):
    def solve(channels, symbols, threads):
        channels = channels[..., :8] if algorithm == "exhaustive" else channels
        return onebit.precode(channels, symbols, "8psk", algorithm, threads, snr_db=15)

    together = solve(H, S, 1)
    assert np.array_equal(solve(H, S, 3), together)
    for b, t in np.ndindex(3, 5):
        assert np.array_equal(solve(H[b], S[b, t], 0), together[b, t])


@pytest.mark.parametrize("algorithm", [*NATIVE, MatchedFilter()])
def test_idle_users_put_no_constraint_on_the_others(algorithm):
    channel = H[0].copy()
    symbols = S[0].copy()
    channel[1] = 0
    symbols[2, 3] = 0
    symbols[4] = 0
    x = onebit.precode(channel, symbols, "8psk", algorithm)
    margins = onebit.safety_margin(channel, symbols, x, "8psk")
    for t, users in [(1, [0, 2, 3]), (2, [0, 2]), (3, [0, 2, 3])]:
        alone = channel[users], symbols[t, users]
        assert np.array_equal(x[t], onebit.precode(*alone, "8psk", algorithm))
        assert margins[t] == pytest.approx(onebit.safety_margin(*alone, x[t], "8psk"))
    assert is_one_bit(x)
    assert margins[4] == np.inf


@pytest.mark.parametrize("algorithm", NATIVE)
def test_only_a_symbols_phase_is_read(algorithm):
    expected = onebit.precode(H, S, "8psk", algorithm)
    assert np.array_equal(
        onebit.precode(H, S * [2.0**-90, 2, 1, 2.0**90], "8psk", algorithm), expected
    )
    H_many, s = rayleigh(4, 32, 4, channels=500)
    rotated = 2 * s * np.exp(1j * np.pi / 4)
    assert mean_margin(H_many, rotated, digital.constellation_qpsk(), algorithm) == pytest.approx(
        mean_margin(H_many, s, "qpsk", algorithm), abs=0.02
    )


def test_the_largest_link_is_solved():
    channels, symbols = rayleigh(512, 4096, 4)
    assert mean_margin(channels, symbols, "qpsk", max_iterations=60) > 0.3


def test_a_users_precoder_gets_a_standard_problem_and_is_quantised():
    class Spy(MatchedFilter):
        uses_snr = True

        def solve(self, problem):
            self.problem = problem
            return super().solve(problem)

    spy = Spy()
    x = onebit.precode(H[0] * 1e-3, 3 * S[0], "8psk", spy, snr_db=70)
    matched = S[0] @ H[0].conj()
    assert np.array_equal(x, np.sign(matched.real) + 1j * np.sign(matched.imag))
    assert np.mean(abs(spy.problem.channel) ** 2) == pytest.approx(1)
    np.testing.assert_allclose(abs(spy.problem.symbols), 1)
    assert spy.problem.noise_variance == pytest.approx(0.1 / np.mean(abs(H[0]) ** 2))
    with pytest.raises(ValueError, match="snr_db must be a number, because Spy needs"):
        onebit.precode(H, S, "8psk", spy)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"H": H[0, 0]}, r"shape of H must be \(K, Nt\) or \(B, K, Nt\), not \(20,\)"),
        ({"s": S[:, :, :3]}, r"shape of s must be \(3, 4\) or \(3, T, 4\).*not \(3, 5, 3\)"),
        ({"s": S[:2]}, "shape of s"),
        ({"s": 1}, "shape of s"),
        ({"H": np.ones((513, 2))}, "users .* from 1 to 512, not 513"),
        ({"H": np.ones((1, 4097))}, "antennas .* from 1 to 4096, not 4097"),
        ({"H": H * [np.nan] * 1}, r"H\[0, 0, 0\] must be finite"),
        ({"H": H.astype(complex) * 1e60}, "finite in single precision"),
        ({"H": H.astype(complex) * 1e-60}, "largest entry of H must be above"),
        ({"s": "abc"}, "s must be an array of numbers, not 'abc'"),
        ({"modulation": "7psk"}, "modulation must be one of bpsk, .*, not '7psk'"),
        (
            {"modulation": digital.constellation_calcdist([1, 2, 3j, 4], [], 1, 1)},
            "equally spaced on a circle",
        ),
        ({"algorithm": "best"}, "algorithm must be one of nl1p, .*, not 'best'"),
        ({"algorithm": MatchedFilter}, "onebit.Precoder object"),
        ({"num_threads": -1}, "num_threads must be an integer from 0 to 1024, not -1"),
        ({"iterations": 3}, "option of nl1p must be one of .*max_iterations.*, not 'iterations'"),
        ({"Tolerance": 3}, "option of nl1p"),
        ({"max_iterations": 2.5}, "max_iterations must be an integer"),
        ({"snr_db": float("nan")}, "snr_db must be a number"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        onebit.precode(**{"H": H, "s": S, "modulation": "8psk", **changes})


def test_an_unknown_instruction_set_lists_the_known_ones():
    with pytest.raises(ValueError, match="portable on this machine, not 'mmx'"):
        onebit.set_instruction_set("mmx")


def test_a_users_precoder_cannot_change_the_callers_arrays():
    class Vandal(MatchedFilter):
        def solve(self, problem):
            solution = super().solve(problem)
            problem.channel[:] = 0
            problem.symbols[:] = 0
            return solution

    channels = H.copy()
    symbols = S.copy()
    onebit.precode(channels, symbols, "8psk", Vandal())
    assert np.array_equal(channels, H)
    assert np.array_equal(symbols, S)


def test_a_python_precoder_runs_on_one_blas_thread_and_leaves_the_rest_alone():
    class Watching(onebit.Precoder):
        def solve(self, problem):
            seen.update(blas_threads())
            return problem.symbols @ problem.channel.conj()

    seen = set()
    with threadpool_limits(2):
        before = blas_threads()
        if before <= {1}:
            pytest.skip("this BLAS has no threads")
        onebit.precode(np.eye(2, 8), [1, 1j], "qpsk", Watching())
        assert (seen, blas_threads()) == ({1}, before)


@pytest.mark.parametrize("name", ["16qam", "waveform"])
@pytest.mark.parametrize("link", [{"phases": 8}, {"subcarriers": 4}], ids=str)
def test_every_precoder_that_a_refusal_advises_takes_the_link(name, link):
    H = np.ones((1, 1, 4) if "subcarriers" in link else (1, 4))
    s = onebit.get_modulation("16qam").points[:4, None]
    with pytest.raises(ValueError, match="msm does not support") as refusal:
        onebit.precode(H, s, name, "msm", **link)
    for algorithm in str(refusal.value).split("choose ")[1].split(", "):
        assert onebit.precode(H, s, name, algorithm, snr_db=10, **link).shape == (4, 4)
