# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from gnuradio.onebit.channels.room import channels_to
from support import gaussian, running, source, wait_until

ROOM = onebit.Room([(0.25, 0.5), (0.7, 0.3)])


def fed(block, *inputs):
    graph = gr.top_block()
    for port, vectors in enumerate(inputs):
        graph.connect(source(vectors.astype(np.complex64)), (block, port))
    graph.run()
    assert not block.error()
    return block


def tone(frequency, count=4096):
    return np.exp(2j * np.pi * frequency * np.arange(count))[:, None]


def test_the_map_has_each_beam_at_its_user_and_counts_only_the_band():
    H = channels_to(ROOM.places(), 32)
    beams = np.linalg.pinv(H).T
    x = 2 * tone(0.01) * beams[0] + 10 * tone(0.3) * beams[1]
    everything = fed(onebit.room_map(32, ROOM), x)
    assert everything.levels_db() == pytest.approx([6.02, 20], abs=0.01)
    in_band = fed(onebit.room_map(32, ROOM, bandwidth=0.25), x)
    assert in_band.levels_db()[0] == pytest.approx(6.02, abs=0.01)
    assert in_band.levels_db()[1] < -80
    levels = in_band.map_db()
    assert levels.shape == (140, 200)
    assert levels[70].argmax() in (49, 50)
    assert levels[70, 50] == pytest.approx(6, abs=0.3)


def test_the_spectrum_sums_the_antennas_from_the_lowest_frequency_up(rng):
    x = np.hstack([tone(0.01), 0.1 * tone(-0.25 - 0.5 / 512), 0.01 * tone(0.3)])
    spectrum = fed(onebit.array_spectrum(3, 0.25), x)
    assert spectrum.aclr_db() == pytest.approx(20, abs=0.01)
    assert spectrum.aclr_db() == pytest.approx(onebit.aclr(x, 0.25))
    assert spectrum.spectrum_db()[:200].argmax() == 127
    white = fed(onebit.array_spectrum(64), gaussian(rng, 4096, 64))
    assert abs(white.spectrum_db()).max() < 1.5
    assert np.isnan(white.aclr_db())


def test_an_input_that_waits_holds_up_no_other():
    spectrum = onebit.array_spectrum(1, 0.25, ["flows", "waits"])
    graph = gr.top_block()
    graph.connect(source(tone(0).astype("c8"), repeat=True), spectrum)
    stalled = blocks.keep_one_in_n(8, 2**30)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e4), stalled, (spectrum, 1))
    with running(graph):
        wait_until(lambda: spectrum.aclr_db(0) > 60)
    assert np.isnan(spectrum.aclr_db(1))


@pytest.mark.parametrize("last", [0, np.nan, np.inf])
def test_a_frame_that_is_silent_or_not_finite_is_no_data(last):
    x = np.concatenate([np.ones((4096, 2)), np.full((4096, 2), last)])
    assert np.isnan(fed(onebit.room_map(2, ROOM), x).map_db()).all()
    spectrum = fed(onebit.array_spectrum(2, 0.25), x)
    assert np.isnan([spectrum.aclr_db(), *spectrum.spectrum_db()]).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: onebit.room_map(129, ROOM), "num_antennas .*128"),
        (lambda: onebit.room_map(8, "rayleigh"), "room .*onebit.Room"),
        (lambda: onebit.room_map(8, ROOM, nulls=[2]), "nulls .*0 to 1"),
        (lambda: onebit.array_spectrum(4096, 1 / 256), "num_antennas .*at most 128"),
        (lambda: onebit.array_spectrum(8, labels=[]), "labels"),
        (lambda: onebit.array_spectrum(8).aclr_db(1), "port"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
