# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's wideband FM transmitter and receiver, with a tone as each user's programme."""

import json

import numpy as np
from gnuradio import analog, blocks, gr

AUDIO_RATE = 48000
RATE = 4 * AUDIO_RATE
TONES = (1000, 2500)


def _through(samples, first, block, last):
    graph = gr.top_block()
    graph.connect(first(samples.tolist()), block, sink := last())
    graph.run()
    return np.array(sink.data())


def transmitted(tone, seconds):
    audio = 0.5 * np.sin(2 * np.pi * tone * np.arange(seconds * AUDIO_RATE) / AUDIO_RATE)
    station = analog.wfm_tx(AUDIO_RATE, RATE, fh=20e3)
    return _through(audio, blocks.vector_source_f, station, blocks.vector_sink_c).astype("c8")


def heard(samples):
    radio = analog.wfm_rcv(RATE, RATE // AUDIO_RATE)
    return _through(samples, blocks.vector_source_c, radio, blocks.vector_sink_f)[1000:]


def tone_snr_db(audio, cycles_per_sample):
    """One tone, of one phase throughout, over all else. A cut or a click counts in full."""
    angles = 2 * np.pi * cycles_per_sample * np.arange(len(audio))
    basis = np.column_stack([np.sin(angles), np.cos(angles)])
    tone = basis @ np.linalg.lstsq(basis, audio, rcond=None)[0]
    return 10 * np.log10(np.sum(tone**2) / np.sum((audio - tone) ** 2))


def save_recording(stem, samples, rate=None):
    samples.astype("c8").tofile(f"{stem}.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:num_channels": samples[0].size}
    fields |= {"core:sample_rate": rate} if rate else {}
    stem.with_suffix(".sigmf-meta").write_text(json.dumps({"global": fields}))
    return stem
