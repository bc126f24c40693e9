# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms through channels with taps, on arrays."""

import warnings

import numpy as np
import pytest
from gnuradio import onebit
from support import gaussian, is_one_bit, random_symbols
from wideband import backoff_db, band_limited, judged, rayleigh_taps, through, zero_forcing_gain

pytestmark = pytest.mark.filterwarnings("error")


def precoded(H, s, bandwidth, algorithm=None, **options):
    return onebit.precode(
        H, s, "waveform", algorithm, num_taps=len(H), bandwidth=bandwidth, **options
    )


def verdict_on(H, rng, bandwidth, algorithm=None, length=6000, **options):
    s = band_limited(rng, length, H.shape[1], bandwidth)
    return judged(H, s, precoded(H, s, bandwidth, algorithm, **options), bandwidth)


@pytest.mark.parametrize(
    ("taps", "users", "antennas", "bandwidth", "sdr_db"),
    [
        (16, 4, 32, 0.6, 26.8),
        (16, 8, 64, 0.6, 26.5),
        (16, 16, 128, 0.6, 26.4),
        (16, 8, 128, 0.6, 33.5),
        (16, 8, 128, 1, 27.4),
        (144, 8, 64, 0.6, 25.6),
    ],
)
def test_fit_keeps_its_figures(taps, users, antennas, bandwidth, sdr_db, rng):
    H = rayleigh_taps(rng, taps, users, antennas)
    verdict = verdict_on(H, rng, bandwidth, length=12_000)
    assert verdict.sdr_db == pytest.approx(sdr_db, abs=0.6)
    assert backoff_db(H, verdict, bandwidth) == pytest.approx(5.55, abs=0.2)
    assert verdict.gains == pytest.approx(verdict.gains.mean(), rel=0.01)


def test_every_instruction_set_keeps_them(instruction_set, rng):
    H = rayleigh_taps(rng, 5, 3, 25)
    assert verdict_on(H, rng, 0.6).sdr_db == pytest.approx(28.4, abs=0.5)
    assert verdict_on(H, rng, 1).sdr_db == pytest.approx(21.3, abs=1)


@pytest.mark.parametrize("draw", [0, 1])
def test_sionnas_urban_echoes_leave_room_for_256_qam(draw, channels_dir, rng):
    H = np.load(channels_dir / "sionna_umi_taps.npy")[draw]
    verdict = verdict_on(H, rng, 0.6)
    assert 32 < verdict.sdr_db < 38
    assert backoff_db(H, verdict, 0.6) == pytest.approx(5.5, abs=0.2)


@pytest.mark.parametrize(
    ("model", "sdr_db"),
    [
        (onebit.Fading(rician_factor=10), 25.5),
        (onebit.Fading(correlation=0.9), 24.4),
        (onebit.Fading(gain_spread_db=25), 26),
        (onebit.Fading(delays=[0, 0.1, 0.3]), 29),
    ],
    ids=["line of sight", "correlated", "unequal", "nearly flat"],
)
def test_other_channels(model, sdr_db, rng):
    H = next(model.wideband_draws(17, 8, 64, rng, 0))[0].reshape(17, 8, 64)
    assert verdict_on(H, rng, 0.6).sdr_db == pytest.approx(sdr_db, abs=1.5)


@pytest.mark.parametrize(
    ("users", "antennas", "factor", "bandwidth", "evm_db"),
    [(8, 128, 1, 0.94, -28), (8, 128, 1, 0.83, -26), (4, 32, 2, 0.45, -27.9)],
)
def test_wi_fis_short_symbols_reach_a_plain_fft(users, antennas, factor, bandwidth, evm_db, rng):
    """64-QAM on 52 of 64 subcarriers, with neither a filter nor an equaliser at the receiver."""
    length = 64 * factor
    used = np.r_[-26:0, 1:27]
    grid = np.zeros((100, length, users), complex)
    grid[:, used] = random_symbols("64qam", 100, 52, users)
    symbols = np.fft.ifft(grid, axis=1)
    s = np.concatenate([symbols[:, -length // 4 :], symbols], axis=1).reshape(-1, users)
    H = rayleigh_taps(rng, 16, users, antennas)
    y = through(H, precoded(H, s, bandwidth)).reshape(100, -1, users)
    found = np.fft.fft(y[1:, length // 4 :], axis=1)[:, used]
    sent = grid[1:, used]
    gain = np.vdot(sent, found).real / np.vdot(sent, sent).real
    assert 10 * np.log10(np.mean(abs(found / gain - sent) ** 2)) == pytest.approx(evm_db, abs=0.6)


def test_more_effort_lowers_the_distortion_where_no_spectrum_is_free(rng):
    H = rayleigh_taps(rng, 16, 4, 32)
    found = [
        verdict_on(H, np.random.default_rng(1), 1, effort=effort).sdr_db
        for effort in ("low", "normal", "high")
    ]
    assert found == pytest.approx([19.1, 20.6, 21.2], abs=0.4)


def test_the_windows_seams_cost_little(rng):
    """So does the end, and the start has settled after two lengths of the channel."""
    errors = 0
    for _ in range(12):
        H = rayleigh_taps(rng, 16, 4, 32)
        s = gaussian(rng, 2000, 4)
        y = through(H, precoded(H, s, 1, signal_power=1))
        errors += np.mean(abs(y / zero_forcing_gain(H, 1) * 10 ** (5.5 / 20) - s) ** 2, axis=1) / 12
    by_place = errors.reshape(-1, 16).mean(axis=1)
    assert by_place[2:].max() < 2.2 * np.median(by_place) < 0.02
    assert by_place[2:].mean() < 1.05 * np.median(by_place)
    assert by_place[0] > 0.05


@pytest.mark.parametrize("options", [{}, {"effort": "high"}, {"clean_bandwidth": 0.9}], ids=str)
def test_threads_and_batches_change_nothing(options, rng):
    H = np.stack([rayleigh_taps(rng, 6, 3, 14) for _ in range(2)])
    s = np.stack([band_limited(rng, 3001, 3, 0.5) for _ in range(2)])
    settings = {"num_taps": 6, "bandwidth": 0.5} | options
    x = onebit.precode(H, s, "waveform", num_threads=1, **settings)
    assert is_one_bit(x) and x.shape == (2, 3001, 14)
    for threads in (2, 5):
        assert np.array_equal(x, onebit.precode(H, s, "waveform", num_threads=threads, **settings))
    assert np.array_equal(x[1], onebit.precode(H[1], s[1], "waveform", **settings))


@pytest.mark.parametrize("algorithm", ["fit", "zf-unquantized"])
def test_any_scale_of_channel_and_signal(algorithm, rng):
    H = rayleigh_taps(rng, 4, 2, 16)
    s = band_limited(rng, 1500, 2, 0.5)
    scaled = precoded(H * 2.0**-60, s * 2.0**40, 0.5, algorithm)
    assert np.allclose(scaled, precoded(H, s, 0.5, algorithm), atol=1e-4)


def test_a_null_a_pause_and_an_idle_user(rng):
    H = rayleigh_taps(rng, 8, 5, 64)
    H[:, 3] = 0
    s = band_limited(rng, 6000, 5, 0.6)
    s[:, 4] = 0
    s[2000:4000] = 0
    x = precoded(H, s, 0.6)
    assert onebit.evm(H, s, x, "waveform", num_taps=8, bandwidth=0.6) < 0.03
    spectra = abs(np.fft.fft(through(H, x)[2100:3900] * np.hanning(1800)[:, None], axis=0))
    assert np.mean(spectra[:500] ** 2) / 1800 < 0.002
    null = abs(np.fft.fft(through(H, x)[:, 4] * np.hanning(6000)))
    assert np.mean(null[:1700] ** 2) / 6000 < 0.002


@pytest.mark.parametrize("algorithm", ["fit", "zf", "zf-unquantized"])
@pytest.mark.parametrize("length", [0, 1, 7, 417])
def test_awkward_problems_give_finite_values(algorithm, length, rng):
    dead = rayleigh_taps(rng, 3, 2, 5) * [1, 0, 1, 1, 0]
    twins = np.repeat(rayleigh_taps(rng, 3, 1, 4), 2, axis=1)
    notch = np.ones((2, 1, 3))
    for H in (dead, twins, notch, np.zeros((3, 2, 4)), rayleigh_taps(rng, 20, 6, 2)):
        x = precoded(H, gaussian(rng, length, H.shape[1]), 1, algorithm)
        assert x.shape == (length, H.shape[2])
        assert np.isfinite(x).all() if algorithm == "zf-unquantized" else is_one_bit(x)


@pytest.mark.parametrize("algorithm", ["fit", "zf-unquantized"])
def test_a_huge_sample_spoils_only_its_surroundings(algorithm, rng):
    H = rayleigh_taps(rng, 4, 2, 16)
    s = band_limited(rng, 6000, 2, 0.5)
    s[500:503, 0] = 3e38
    with pytest.warns(UserWarning):
        x = precoded(H, s, 0.5, algorithm, signal_power=1)
    assert np.isfinite(x).all()
    assert judged(H, s, x, 0.5, slice(2000, None)).sdr_db > 27


def test_the_linear_precoders_are_the_baseline(rng):
    H = rayleigh_taps(rng, 16, 8, 64)
    ideal = verdict_on(H, rng, 0.6, "zf-unquantized")
    assert ideal.sdr_db > 60
    assert backoff_db(H, ideal, 0.6) == pytest.approx(0, abs=0.15)
    found = [verdict_on(H, rng, 0.6, name, snr_db=20).sdr_db for name in ("zf", "wf", "mrt")]
    assert found == pytest.approx([12.8, 12.8, 7.9], abs=0.5)
    assert verdict_on(H, rng, 0.6, "zf", phases=16).sdr_db == pytest.approx(15.5, abs=0.5)
    s = band_limited(rng, 900, 8, 0.2)
    assert np.array_equal(precoded(H, s, 0.2, "zf"), precoded(H, s, 0.2, "zf", clean_bandwidth=0.7))


class OwnZeroForcing(onebit.Precoder):
    modes = ("ofdm",)
    quantized = False

    def solve(self, problem):
        responses = np.fft.fft(problem.channel, len(problem.symbols), axis=0)
        spectra = np.linalg.pinv(responses) @ problem.symbols[..., None]
        return np.fft.ifft(spectra[..., 0], axis=0)


def test_your_own_ofdm_precoder_gets_windows_and_one_gain(rng):
    H = rayleigh_taps(rng, 4, 2, 12)
    verdict = verdict_on(H, rng, 0.6, OwnZeroForcing(), length=3000)
    assert verdict.sdr_db > 60
    assert backoff_db(H, verdict, 0.6) == pytest.approx(0, abs=0.2)
    with pytest.raises(ValueError, match="which taps need too; .* add 'ofdm' to its modes"):
        precoded(H, np.ones((9, 2)), 1, onebit.Precoder())


def test_a_signal_beyond_the_bandwidth_gets_a_warning(rng):
    H = rayleigh_taps(rng, 4, 2, 8)
    with pytest.warns(UserWarning, match=r"^4\d% of the signals' power is outside the bandwidth"):
        precoded(H, gaussian(rng, 3000, 2), 0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        precoded(H, band_limited(rng, 3000, 2, 0.5), 0.5)


@pytest.mark.parametrize(
    ("shape", "arguments", "message"),
    [
        ((3, 2, 8), {"num_taps": 4}, r"shape of H must be \(4, K, Nt\) or \(B, 4, K, Nt\)"),
        ((3, 2, 8), {}, "unless `num_taps` says that its first axis is taps"),
        ((1025, 2, 8), {"num_taps": 1025}, "num_taps must be between 1 and 1024, not 1025"),
        ((2, 8), {"bandwidth": 0.003}, "bandwidth must be a share .* from 1/256 to 1, not 0.003"),
        ((2, 8), {"bandwidth": 20e6}, "bandwidth must be a share of the sample rate"),
        ((2, 8), {"bandwidth": np.nan}, "bandwidth must be a share"),
        ((2, 8), {"bandwidth": 0.3, "clean_bandwidth": 0.2}, "at least the bandwidth"),
        ((2, 8), {"clean_bandwidth": 0.2}, "at least the bandwidth"),
        ((1, 2, 8), {"bandwidth": 0.5, "subcarriers": 8}, "a waveform without subcarriers"),
        ((2, 8), {"bandwidth": 0.5, "modulation": "qpsk"}, "left out unless the signal is a wave"),
        ((3, 2, 8), {"num_taps": 3, "modulation": "qpsk"}, "unless the signal is a waveform"),
        ((3, 2, 8), {"num_taps": 3, "algorithm": "amp"}, "choose mrt, zf, wf, zf-unquantized, fit"),
        ((2, 1024), {"bandwidth": 1 / 256}, "num_antennas must be at most 512 with num_taps 1 and"),
        ((900, 2, 2048), {"num_taps": 900}, "num_antennas must be at most 1024 with num_taps 900"),
    ],
)
def test_a_bad_argument_is_named(shape, arguments, message):
    with pytest.raises(ValueError, match=message):
        onebit.precode(np.ones(shape), np.ones((8, 2)), **{"modulation": "waveform"} | arguments)
