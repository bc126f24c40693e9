# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoder block on waveforms, and the meter for them."""

import numpy as np
import pytest
from gnuradio import blocks, gr, onebit
from support import (
    gaussian,
    limit_chunks,
    logged_warnings,
    offsets,
    random_symbols,
    running,
    source,
    stream,
    tag,
    wait_until,
)


@pytest.mark.parametrize("algorithm", ["fit", "zf"])
@pytest.mark.parametrize("chunk", [1, 37, 10_000])
def test_the_block_gives_what_precode_gives_and_takes_nan_for_zero(rng, algorithm, chunk, capfd):
    H = gaussian(rng, 2, 3, 20)
    s = gaussian(rng, 2, 300, 3)
    s[0, 100:200] = 0
    s[1, :, 2] = 0
    s[1, 7, 0] = 0
    expected = onebit.precode(H, s, "waveform", algorithm, signal_power=1).reshape(600, 20)
    s[1, 7, 0] = np.nan
    block = onebit.onebit_precoder(3, 20, "waveform", algorithm, signal_power=1)
    tags = [tag(0, "csi", H[0]), tag(300, "csi", H[1]), tag(200, "burst", H[0])]
    x, passed = stream(s.reshape(600, 3), block, tags=tags, chunk=chunk)
    assert np.array_equal(x, expected)
    assert (offsets(passed, "burst"), block.bad_symbols(), block.vectors()) == ([200], 1, 600)
    assert np.isnan(block.mean_margin())
    assert logged_warnings(capfd) == []


@pytest.mark.parametrize(("level", "cure"), [(10, "by 0.1"), (0.05, "by 20")])
@pytest.mark.parametrize("endless", [False, True])
def test_a_wrong_level_gets_one_warning_even_if_the_stream_never_ends(level, cure, endless, capfd):
    s = random_symbols("qpsk", 500, 2) * np.float32([1, level])
    s[100:] = 0
    graph = gr.top_block()
    block = onebit.onebit_precoder(2, 8, "waveform", "fit", signal_power=1)
    tagger = onebit.channel_tagger(2, 8, coherence=10**9)
    graph.connect(source(s, repeat=endless), tagger, block, blocks.null_sink(64))
    if endless:
        with running(graph):
            wait_until(lambda: block.vectors() > 100_000)
            (warning,) = logged_warnings(capfd)
            block.set_algorithm("fit", effort="low")
            wait_until(lambda: block.vectors() > 200_000)
        assert logged_warnings(capfd) == []
    else:
        graph.run()
        (warning,) = logged_warnings(capfd)
    assert "user 1's signal" in warning
    assert warning.endswith(f"multiply it {cure}")


def test_a_noisy_pause_after_a_burst_is_not_taken_for_a_weak_signal(rng, capfd):
    s = gaussian(rng, 150_000, 1)
    s[300:] *= 1e-3
    block = onebit.onebit_precoder(1, 2, "waveform", "fit")
    stream(s, block, tags=[tag(0, "csi", gaussian(rng, 1, 2))])
    assert logged_warnings(capfd) == []


def test_the_block_keeps_its_precoder_when_another_refuses_waveforms():
    block = onebit.onebit_precoder(2, 8, "waveform", "fit")
    with pytest.raises(ValueError, match=r"amp does not support waveforms.* fit"):
        block.set_algorithm("amp")
    assert block.algorithm() == "fit"


def measured(sent, received, coherence, chunk=10_000):
    graph = gr.top_block()
    meter = onebit.evm_meter(sent.shape[1], coherence)
    graph.connect(before := source(sent), (meter, 0))
    graph.connect(source(received), (meter, 1))
    with limit_chunks(chunk, before, meter):
        graph.run()
    assert meter.vectors() == len(sent)
    return meter


@pytest.mark.parametrize("sinr_db", [-3, 30])
@pytest.mark.parametrize("coherence", [1, 7, 1000])
def test_the_meter_reads_the_true_ratio_however_often_the_gain_changes(rng, sinr_db, coherence):
    sent = gaussian(rng, 30_000, 2)
    gains = rng.uniform(1, 2, 30_000).repeat(coherence)[:30_000, None].astype("f4") * 1e-6
    received = gains * (sent + 10 ** (-sinr_db / 20) * gaussian(rng, 30_000, 2))
    meter = measured(sent, received, coherence)
    assert meter.sinr_db() == pytest.approx(sinr_db, abs=0.2)
    assert measured(sent, received, coherence, 331).evm() == pytest.approx(meter.evm())


def test_the_meter_leaves_out_nulls_and_bad_samples_and_has_no_data_without_a_signal(rng):
    sent = gaussian(rng, 5000, 3) * np.float32([1, 1, 0])
    received = sent + gaussian(rng, 5000, 3) * np.float32([0.1, 0.2, 1])
    received[9, 0] = np.inf
    meter = measured(sent, received, 0)
    np.testing.assert_allclose(meter.user_evm(), [0.1, 0.2, np.nan], rtol=0.03)
    assert meter.evm() == pytest.approx(0.158, abs=0.004)
    assert (meter.bad_samples(), meter.status()) == (1, "EVM 16.0% (15.9 dB)")
    meter.reset()
    assert (meter.status(), meter.vectors()) == ("EVM: no data", 0)
    assert np.isnan(meter.sinr_db())
    assert measured(sent, 0 * sent, 0).sinr_db() == -np.inf
