# SPDX-License-Identifier: GPL-3.0-or-later
import mmap
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebit
from support import (
    gaussian,
    logged_warnings,
    offsets,
    random_symbols,
    running,
    stream,
    tag,
    wait_until,
)


@pytest.mark.parametrize("bitorder", ["little", "big"])
def test_the_packer_gives_the_functions_bytes_and_passes_tags(rng, bitorder, capfd):
    x = np.sign(gaussian(rng, 100, 9).view("f4")).view("c8")
    x[:3] = 0
    packer = onebit.sign_packer(9, bitorder)
    tags = [tag(50, "tx_sob", pmt.PMT_T)]
    packed, passed = stream(x, packer, tags=tags, chunk=2, dtype=np.uint8)
    assert np.array_equal(packed, onebit.pack_signs(x, bitorder))
    assert (offsets(passed, "tx_sob"), logged_warnings(capfd)) == ([50], [])


@pytest.mark.parametrize("bitorder", ["little", "big"])
@pytest.mark.parametrize("antennas", [3, 32, 70])
@pytest.mark.parametrize(
    ("modulation", "algorithm"),
    [("waveform", "fit"), ("waveform", "zf"), ("qpsk", "amp"), ("16qam", "fit")],
)
def test_the_precoder_packs_what_a_packer_would(
    rng, modulation, algorithm, antennas, bitorder, instruction_set
):
    s = gaussian(rng, 700, 2) if modulation == "waveform" else random_symbols(modulation, 700, 2)
    s[100:150] = 0
    H = gaussian(rng, 2, antennas)
    tags = [tag(10, "csi", H), tag(300, "csi", 0 * H), tag(350, "csi", H[::-1]), tag(7, "mine", H)]
    make = partial(onebit.onebit_precoder, 2, antennas, modulation, algorithm)
    x, expected_tags = stream(s, make(), tags=tags)
    packing = make(packed_signs=True, bitorder=bitorder)
    packed, passed = stream(s, packing, tags=tags, chunk=97, dtype=np.uint8)
    assert np.array_equal(packed, onebit.pack_signs(x, bitorder))
    for key in ("mine", "qam_scale", "signal_gain"):
        assert offsets(passed, key) == offsets(expected_tags, key)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"phases": 8}, "packed_signs must be off unless the output is one-bit"),
        ({"algorithm": "zf-unquantized"}, "packed_signs must be off unless"),
        ({"vector_output": False}, "vector_output must be on for packed signs"),
        ({"bitorder": "msb"}, "bitorder must be one of little, big"),
    ],
)
def test_what_cannot_be_packed_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        onebit.onebit_precoder(2, 8, "qpsk", packed_signs=True, **arguments)


def test_a_packing_precoder_keeps_its_algorithm_if_the_new_one_has_more_levels():
    precoder = onebit.onebit_precoder(2, 8, "qpsk", "amp", packed_signs=True)
    with pytest.raises(ValueError, match="packed_signs"):
        precoder.set_algorithm("zf-unquantized")
    assert precoder.algorithm() == "amp"


def test_a_packing_precoder_and_an_unpacker_compare_their_bit_orders(capfd):
    precoder = onebit.onebit_precoder(1, 4, "qpsk", packed_signs=True, bitorder="big")
    tags = [tag(0, "csi", np.ones((1, 4)))]
    stream(random_symbols("qpsk", 5, 1), precoder, onebit.sign_unpacker(4), tags=tags)
    (warning,) = logged_warnings(capfd)
    assert "bitorder is big in onebit_precoder, but little in sign_unpacker" in warning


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


@pytest.mark.parametrize("antennas", [8, 16, 128])
def test_the_packer_holds_less_than_a_frame_of_the_closed_loop(antennas, capfd):
    packer = onebit.sign_packer(antennas)
    stream(np.full((10, antennas), 1 + 1j, "c8"), packer, dtype=np.uint8)
    assert packer.gateway.max_output_buffer(0) <= max(2048, mmap.PAGESIZE // (antennas // 4))
    assert "buffer" not in "".join(capfd.readouterr())
