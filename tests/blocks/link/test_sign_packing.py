# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import gaussian, logged_warnings, offsets, running, stream, tag, wait_until


@pytest.mark.parametrize("bitorder", ["little", "big"])
def test_the_packer_gives_the_functions_bytes_and_passes_tags(rng, bitorder, capfd):
    x = np.sign(gaussian(rng, 100, 9).view("f4")).view("c8")
    x[:3] = 0
    packer = onebit.sign_packer(9, bitorder)
    tags = [tag(50, "tx_sob", pmt.PMT_T)]
    packed, passed = stream(x, packer, tags=tags, chunk=2, dtype=np.uint8)
    assert np.array_equal(packed, onebit.pack_signs(x, bitorder))
    assert (offsets(passed, "tx_sob"), logged_warnings(capfd)) == ([50], [])


def test_finer_phases_end_the_flowgraph():
    packer = onebit.sign_packer(4)
    tags = [tag(0, "phases", pmt.from_long(8))]
    stream(np.ones((5, 4), "c8"), packer, tags=tags, dtype=np.uint8)
    assert "needs a DAC with phases=8" in packer.error()


def test_a_nan_does_not_end_it(capfd):
    x = np.array([[1 + 1j, np.nan]], "c8")
    assert stream(x, onebit.sign_packer(2), dtype=np.uint8)[0].tolist() == [[3]]
    assert "NaN" in logged_warnings(capfd)[0]


def test_two_bit_orders_get_a_warning(capfd):
    stream(np.full((5, 4), 1 + 1j, "c8"), onebit.sign_packer(4), onebit.sign_unpacker(4, "big"))
    (warning,) = logged_warnings(capfd)
    assert "bitorder is little in sign_packer, but big in sign_unpacker" in warning


def test_shaped_pulses_get_a_warning_that_names_bare_signs(capfd):
    graph = gr.top_block()
    chain = onebit.base_station(2, 8), blocks.head(64, 5000), onebit.sign_packer(8)
    graph.connect(*chain, blocks.null_sink(2))
    graph.run()
    (warning,) = logged_warnings(capfd)
    assert "bare_signs=True" in warning


def test_a_base_stations_bare_signs_serve_its_users_as_packed_bits(rng, capfd):
    graph = gr.top_block()
    station = onebit.base_station(2, 16, bare_signs=True)
    dac = onebit.onebit_dac(16, oversampling=4, filter_taps=onebit.reconstruction_filter(4))
    radios = onebit.simulated_radios(2, 16, 25, gaussian(rng, 2, 16))
    terminals = [onebit.user_terminal(user, 16) for user in range(2)]
    graph.connect(station, onebit.sign_packer(16), onebit.sign_unpacker(16), dac, radios)
    graph.connect(station, sent := blocks.probe_signal_vc(16))
    for user, terminal in enumerate(terminals):
        graph.connect((radios, user), terminal)
        graph.msg_connect(terminal, "feedback", radios, "feedback")
    graph.msg_connect(radios, "returned", station, "feedback")
    with running(graph):
        wait_until(lambda: min(terminal.bits() for terminal in terminals) > 20_000)
    assert set(sent.level()) <= {1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j}
    assert max(terminal.ber() for terminal in terminals) < 1e-3
    assert logged_warnings(capfd) == []
