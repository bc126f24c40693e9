# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from gnuradio.onebit import _native
from gnuradio.onebit.precoders.algebra import as_complex, constraint_matrix
from gnuradio.onebit.precoders.plain import PlainNl1p
from support import NAMES, best_margins, is_one_bit, mean_margin, rayleigh

SIZES = [(32, 128, 8), (5, 19, 4), (3, 7, 2), (17, 70, 16), (70, 33, 64), (1, 1, 8)]


def last_iterate(H, s, order, **settings):
    options = _native.Nl1pOptions()
    options.relaxed_output = True
    for name, value in settings.items():
        setattr(options, name, value)
    return _native.make_nl1p(options, 1).solve(_native.LinkFormat(*H.shape[1:], order), H, s)[0, 0]


def paper_matrix(H, s, order):
    H = H[0].astype(complex)
    return constraint_matrix(H / np.sqrt(np.mean(abs(H) ** 2)), s[0, 0].astype(complex), order)


@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize(("users", "antennas", "order"), SIZES)
def test_first_iterations_are_the_papers(users, antennas, order, accelerated, instruction_set):
    H, s = rayleigh(users, antennas, order, seed=1)
    A = paper_matrix(H, s, order)
    steps = 0.2 / np.linalg.norm(A, 2), abs(A).mean()
    for iterations in (1, 2, 5, 12):
        expected = np.zeros(2 * antennas)
        plain = PlainNl1p(accelerated, iterations)
        for stage in (0, 1):
            expected = plain.stage(A, expected, 0.001 * order / 8 * 5**stage, *steps)
            x = last_iterate(
                H,
                s,
                order,
                accelerated=accelerated,
                max_iterations=iterations,
                max_stages=stage + 1,
            )
            np.testing.assert_allclose(x, as_complex(expected), atol=2e-3)


@pytest.mark.parametrize("accelerated", [False, True])
def test_whole_runs_mostly_end_at_the_papers_vector(accelerated):
    H, s = rayleigh(16, 96, 8, channels=12, seed=2)
    expected = onebit.precode(H, s, "8psk", PlainNl1p(accelerated))
    x = onebit.precode(H, s, "8psk", "anl1p" if accelerated else "nl1p", retry=False)
    assert (x == expected).all(axis=-1).mean() >= 0.5


@pytest.mark.parametrize("model", ["rayleigh", "uneven"])
@pytest.mark.parametrize("accelerated", [False, True])
def test_the_working_set_follows_the_full_iteration(model, accelerated, instruction_set):
    H, s = rayleigh(13, 75, 8, channels=9, seed=6)
    if model == "uneven":  # Users 10 dB and antennas 20 dB apart.
        H = H * np.geomspace(1, 3, 13)[:, None] * np.geomspace(1, 10, 75)
    misses = []
    for channel, symbols in zip(H[:, None].astype("c8"), s[:, None], strict=True):
        A = paper_matrix(channel, symbols, 8)
        steps = 0.2 / np.linalg.norm(A, 2), abs(A).mean()
        expected = PlainNl1p(accelerated, 300).stage(A, np.zeros(150), 0.001, *steps)
        x = last_iterate(
            channel, symbols, 8, accelerated=accelerated, max_iterations=300, max_stages=1
        )
        assert np.mean(abs(expected) == 1) > 0.6  # So there is much to leave out.
        misses.append(abs(x - as_complex(expected)).max())
    assert np.median(misses) < 1e-3


@pytest.mark.parametrize(
    ("users", "order", "nl1p", "anl1p"),
    [
        (16, 8, 0.865, 0.851),
        (32, 8, 0.355, 0.346),
        (40, 8, 0.205, 0.193),
        (16, 16, 0.624, 0.590),
        (32, 4, 0.661, 0.651),
    ],
)
def test_mean_margins_match_the_reference(users, order, nl1p, anl1p):
    H, s = rayleigh(users, 128, order, channels=1200, seed=3)
    assert mean_margin(H, s, NAMES[order], "nl1p") == pytest.approx(nl1p, abs=0.01)
    assert mean_margin(H, s, NAMES[order], "anl1p") == pytest.approx(anl1p, abs=0.01)


@pytest.mark.parametrize("order", [2, 4, 8])
def test_small_cases_come_near_the_exhaustive_optimum(order):
    H, s = rayleigh(2, 6, order, channels=50, seed=4)
    best = best_margins(H, s, order)
    found = onebit.safety_margin(H, s, onebit.precode(H, s, NAMES[order]), NAMES[order])[:, 0]
    assert (found <= best + 1e-5).all()
    # NL1P is a heuristic: the gap allowed is the one that the paper's own iteration leaves.
    x = onebit.precode(H, s, NAMES[order], PlainNl1p())
    paper = onebit.safety_margin(H, s, x, NAMES[order])[:, 0]
    assert found.mean() > paper.mean() - 0.01
    assert np.sum(found > best - 1e-5) >= np.sum(paper > best - 1e-5) - 1 > 0


@pytest.mark.parametrize("seed", range(20))
def test_a_large_penalty_ends_on_a_one_bit_vector_unrounded(seed):
    rng = np.random.default_rng(seed)
    order = int(rng.choice([2, 4, 8, 16]))
    H, s = rayleigh(rng.integers(1, 12), rng.integers(1, 50), order, seed=seed)
    penalty = 1.1 * abs(paper_matrix(H, s, order)).max()
    assert is_one_bit(last_iterate(H, s, order, initial_penalty=penalty, max_stages=1))


def test_a_users_margin_grows_as_its_row_is_divided():
    H, s = rayleigh(8, 64, 8, channels=5, vectors=10)
    weights = np.r_[2, np.ones(7)]
    y = onebit.precode(H / weights[:, None], s, "8psk") @ H.transpose(0, 2, 1) * s.conj()
    margins = (y.real / np.cos(np.pi / 8) - abs(y.imag) / np.sin(np.pi / 8)).mean(axis=(0, 1))
    assert 1.7 < margins[0] / margins[1:].mean() < 2.1


def test_every_instruction_set_matches_the_portable_one(instruction_set):
    assert onebit.instruction_set() == instruction_set
    H, s = rayleigh(9, 45, 8, channels=200, seed=5)
    early = last_iterate(H[:1], s[:1], 8, max_iterations=10, max_stages=1)
    margin = mean_margin(H, s, "8psk")
    onebit.set_instruction_set("portable")
    portable = last_iterate(H[:1], s[:1], 8, max_iterations=10, max_stages=1)
    np.testing.assert_allclose(early, portable, atol=1e-4)
    assert margin == pytest.approx(mean_margin(H, s, "8psk"), abs=0.005)


@pytest.mark.parametrize(
    ("name", "paper", "other"),
    [
        ("initial_penalty", 0.001, 0.01),
        ("penalty_growth", 5, 20),
        ("max_stages", 100, 1),
        ("max_iterations", 500, 20),
        ("tolerance", 1e-3, 0.5),
        ("dual_step", 0.2, 0.05),
        ("regularization", 0.01, 0.1),
        ("regularization_decay", 0.05, 0.9),
        ("proximal_weight", 1.2, 3),
        ("proximal_growth", 0.1, 0.4),
    ],
)
def test_each_parameter_defaults_to_the_papers_and_can_be_set(name, paper, other):
    H, s = rayleigh(8, 32, 8, vectors=10)
    default = onebit.precode(H, s, "8psk")
    assert np.array_equal(onebit.precode(H, s, "8psk", **{name: paper}), default)
    assert not np.array_equal(onebit.precode(H, s, "8psk", **{name: other}), default)
    with pytest.raises(ValueError, match=f"{name} must be .*, not -1"):
        onebit.precode(H, s, "8psk", **{name: -1})
