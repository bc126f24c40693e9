# SPDX-License-Identifier: GPL-3.0-or-later
import tracemalloc

import numpy as np
import pytest
from gnuradio.onebit.blocks.closed_loop.viterbi import Viterbi
from gnuradio.onebit.closed_loop.adaptive import coding
from gnuradio.onebit.closed_loop.adaptive.arq import ArqSender
from gnuradio.onebit.closed_loop.adaptive.coded_payload import CodedPayload
from gnuradio.onebit.closed_loop.adaptive.coding import MCS_TABLE, FrameCode
from support import exact_soft_bits, gaussian

VITERBI = Viterbi()


@pytest.mark.parametrize("scheme", MCS_TABLE, ids=str)
def test_each_scheme_needs_the_sinr_that_it_claims(scheme, rng):
    code = FrameCode(scheme, 1984)
    plain = np.zeros(1984, "u1")
    trusted = np.ones(1984, "f4")

    def damaged(sinr_db):
        content = rng.bytes(code.capacity)
        noise = gaussian(rng, 1984) * 10 ** (-sinr_db / 20)
        received = scheme.modulation.map(code.encode(content)) + noise
        return code.decode(received, plain, trusted, VITERBI) != content

    assert sum(damaged(scheme.needed_sinr_db + 0.5) for _ in range(150)) <= 4
    assert sum(damaged(scheme.needed_sinr_db - 1.2) for _ in range(100)) >= 8


def test_the_first_frame_of_a_scheme_builds_no_table():
    """That would stall a running terminal, and add 8 MB to it at any time."""
    coding._soft_bit_table.cache_clear()
    code = FrameCode(MCS_TABLE[-1], 1984)
    tracemalloc.start()
    code.decode(np.zeros(1984, "c8"), np.zeros(1984, "u1"), None, VITERBI)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 500_000


def frame(payload, scheme, rng, user=3):
    packets = iter([rng.bytes(2048), b""])
    content, _ = ArqSender(user).fill(payload.capacities[scheme], lambda: next(packets))
    return content, payload.build(user, 9, scheme, True, content)


@pytest.mark.parametrize("length", [2048, 16384])
@pytest.mark.parametrize("scheme", range(len(MCS_TABLE)))
def test_the_pilots_tell_the_scheme_and_the_sinr_is_measured(scheme, length, rng):
    payload = CodedPayload(length)
    content, sent = frame(payload, scheme, rng)
    sinr_db = MCS_TABLE[scheme].needed_sinr_db + 3
    received = (sent + gaussian(rng, length) * 10 ** (-sinr_db / 20)) * np.complex64(1e-3j)
    decoded = payload.read(3, 9, received, VITERBI)
    assert decoded[1:5] == (scheme, True, content, True)
    assert decoded.sinr_db == pytest.approx(sinr_db, abs=0.4)
    assert payload.read(2, 9, received, VITERBI) is None
    assert payload.read(3, 10, received, VITERBI) is None


@pytest.mark.parametrize(
    "fault", ["gap", "burst of interference", "step of the gain", "slope of the gain"]
)
def test_the_code_bridges_a_fault_within_a_frame(fault, rng):
    payload = CodedPayload(2048)
    content, sent = frame(payload, 4, rng)
    received = sent + gaussian(rng, 2048) / 10
    if fault == "gap":
        received[640:768] = 0
    elif fault == "burst of interference":
        received[640:768] += 5 * gaussian(rng, 128)
    elif fault == "step of the gain":
        received[700:] *= 4
    else:
        received *= np.geomspace(1, 0.3, 2048, dtype="f4")
    assert payload.read(3, 9, received, VITERBI).content == content


@pytest.mark.parametrize("mcs", MCS_TABLE[::4], ids=str)
def test_the_decoders_soft_bits_are_eight_steps_to_a_unit_of_log_likelihood(mcs):
    centres = np.linspace(-1.5875, 1.5875, 128)
    grid = (centres[:, None] + 1j * centres).ravel()
    exact = exact_soft_bits(grid, mcs.modulation, 10 ** (-mcs.needed_sinr_db / 10))
    table = coding._soft_bit_table(mcs)
    assert table == pytest.approx((8 * exact.reshape(table.shape)).clip(-127, 127), abs=0.1)
