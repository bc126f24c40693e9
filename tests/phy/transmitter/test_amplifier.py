# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit
from support import ber_rows, command, command_json, gaussian, small_sweep, stream

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
OWN = "def halve(x):\n    return x / 2\n"


def test_rapps_curve(rng):
    x = gaussian(rng, 100) * 3
    expected = x / (1 + (abs(x) ** 2 / (2 * 10**0.3)) ** 3) ** (1 / 6)
    np.testing.assert_allclose(onebit.Rapp(3, 3)(x), expected, rtol=1e-5)
    clipped = onebit.Rapp(0, 1000)(np.array([0, 1, 1e30j], "c8"))
    np.testing.assert_allclose(clipped, [0, 1, 2**0.5 * 1j], rtol=1e-5)


def test_the_dac_amplifies_on_the_scale_of_precode_after_its_filter(rng):
    x = gaussian(rng, 50, 8)
    shaping = {"oversampling": 4, "filter_taps": onebit.reconstruction_filter(4)}
    plain, _ = stream(x, onebit.onebit_dac(8, **shaping))
    amplified, _ = stream(x, onebit.onebit_dac(8, **shaping, amplifier=onebit.Rapp(0)))
    np.testing.assert_allclose(amplified * 4, onebit.Rapp(0)(plain * 4), atol=1e-5)


def test_in_a_sweep_a_loss_of_power_is_a_loss_of_snr():
    halved = small_sweep("fit", bits=2, amplifier=lambda x: x / 2, snr_db=8 + 20 * np.log10(2))
    plain = small_sweep("fit", bits=2, snr_db=8)
    assert halved.curve("fit", "bit_errors") == plain.curve("fit", "bit_errors") > 0
    assert 4 * halved.curve("fit", "transmit_power") == pytest.approx(2 / 2, abs=0.03)
    at_saturation = small_sweep("amp", amplifier_backoff_db=0, snr_db=8)
    assert at_saturation.curve("amp", "transmit_power") == pytest.approx(0.5**0.5)


def test_the_link_and_a_sweep_agree_on_what_it_costs(tmp_path, unplotted_sweeps):
    link = "--modulation waveform --users 4 --antennas 32 --bits 5 --coherence 500 --snr 20"
    flags = "--algorithms fit --amplifier-backoff-db 3,9"
    driven, relaxed = ber_rows(f"{link} {flags}", tmp_path)
    measured = command_json(f"link {link} --amplifier-backoff-db 3")
    assert measured["sdr_db"] == pytest.approx(driven["sdr_db"], abs=0.5)
    assert driven["sdr_db"] < relaxed["sdr_db"] - 8


def test_the_link_loads_a_users_function_and_claims_no_margin(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    line = "link --users 4 --antennas 16 --algorithm amp --vectors 500"
    halved = command(f"{line} --snr 14.0206 --amplifier mine.halve", cwd=tmp_path).stdout
    plain = command(f"{line} --snr 8").stdout
    assert halved.splitlines()[1] == plain.splitlines()[1]
    assert "margin" in plain and "margin" not in halved


def test_a_sweep_does_not_resume_with_another_function(tmp_path, unplotted_sweeps):
    def scaling(gain):
        return lambda x: gain * x

    small_sweep("zf", amplifier=scaling(1), output=tmp_path / "run")
    small_sweep("zf", amplifier=scaling(1), output=tmp_path / "run")
    with pytest.raises(ValueError, match="another version of your"):
        small_sweep("zf", amplifier=scaling(0.5), output=tmp_path / "run")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"amplifier": onebit.Rapp}, r"an onebit.Rapp\(\), a function"),
        ({"amplifier": 6}, r"an onebit.Rapp\(\), a function"),
        ({"amplifier": lambda x: x[:, 0]}, "the shape of the amplifier's output must be"),
        ({"amplifier": lambda x: x * np.nan}, "the amplifier's output.* finite"),
        ({"amplifier_backoff_db": 99}, "the amplifier's backoff_db must be a number from -60"),
        ({"amplifier": np.tanh, "amplifier_backoff_db": 3}, "'amplifier_backoff_db' is no"),
        ({"amplifier": onebit.Rapp(), "modulation": "16qam", "told_scale": True}, "drop told"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        small_sweep("zf", **settings)
