# SPDX-License-Identifier: GPL-3.0-or-later
"""DACs of more than one bit, in flowgraphs."""

import numpy as np
import pmt
import pytest
from gnuradio import onebit
from support import command_json, gaussian, logged_warnings, random_symbols, stream, tag


@pytest.mark.parametrize("algorithm", [None, "zf"])
@pytest.mark.parametrize("taps", [1, 3])
def test_the_block_and_the_dac_send_what_precode_gives(algorithm, taps, rng, capfd):
    H, s = gaussian(rng, taps, 3, 8), gaussian(rng, 4000, 3)
    options = {"bits": 3, "signal_power": 1, "num_taps": taps}
    precoder = onebit.onebit_precoder(3, 8, "waveform", algorithm, **options)
    sent, tags = stream(
        s, precoder, onebit.onebit_dac(8, bits=3), tags=[tag(0, "csi", H)], chunk=300
    )
    assert np.array_equal(4 * sent, onebit.precode(H, s, "waveform", algorithm, **options))
    assert [(str(each.key), pmt.to_python(each.value)) for each in tags] == [("dac_bits", 3)]
    assert not logged_warnings(capfd)


def test_the_dac_rounds_any_input_and_keeps_silence():
    sent, _ = stream(
        np.array([[0.1 - 9j, 0], [1.2 + 1.1j, -0.1j]], "c8"), onebit.onebit_dac(2, bits=2)
    )
    np.testing.assert_allclose(sent * 2 / 0.58, [[1 - 3j, 0], [3 + 1j, 1 - 1j]], atol=1e-5)


@pytest.mark.parametrize("dac", [{}, {"bits": 3}, {"phases": 16}])
def test_another_dac_ends_the_run_with_the_cure(dac, rng, capfd):
    block = onebit.onebit_dac(8, **dac)
    precoder = onebit.onebit_precoder(2, 8, "qpsk", bits=2)
    stream(
        random_symbols("qpsk", 10, 2), precoder, block, tags=[tag(0, "csi", gaussian(rng, 2, 8))]
    )
    assert "needs a DAC with bits=2" in block.error()
    assert any("bits is 2 in onebit_precoder" in line for line in logged_warnings(capfd))


def test_packed_signs_have_one_bit():
    with pytest.raises(ValueError, match="packed_signs must be off unless"):
        onebit.onebit_precoder(2, 8, "qpsk", bits=2, packed_signs=True)


def test_the_link_takes_them_on_ofdm():
    line = "link --modulation 64qam --users 16 --subcarriers 64 --taps 4 --snr 22 --vectors 640"
    assert command_json(f"{line} --bits 2")["ber"] == 0
    assert command_json(f"{line} --algorithm zf:bits=2")["ber"] > 0.02
