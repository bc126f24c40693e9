# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's DVB-T (2k, rate 2/3) through the array, with a programme for each user."""

import functools
import tempfile

import numpy as np
import pytest
from gnuradio import blocks, digital, dtv, fft, gr, onebit
from support import source

USERS = 8
ANTENNAS = 128
SNR_DB = 25
PACKETS = 1600
FFT_LENGTH = 2048
PREFIX = 64
CELLS = 1512
REED_SOLOMON = 2, 8, 0x11D, 255, 239, 8, 51, 8
SIGNALLING = dtv.C2_3, dtv.C2_3, dtv.GI_1_32, dtv.T2k, 1, 0


def programme(user):
    packets = np.random.default_rng(user).integers(256, size=(PACKETS, 188), dtype=np.uint8)
    packets[:, 0] = 0x47
    return packets


def through(samples, *chain, width=1, dtype=np.complex64):
    """By way of files, since millions of values in Python's lists take longer than the blocks."""
    graph = gr.top_block()
    with tempfile.TemporaryDirectory() as folder:
        samples.tofile(f"{folder}/in")
        sink = blocks.file_sink(width * np.dtype(dtype).itemsize, f"{folder}/out")
        graph.connect(blocks.file_source(samples[0].nbytes, f"{folder}/in"), *chain, sink)
        graph.run()
        sink.close()
        return np.fromfile(f"{folder}/out", dtype)


@functools.cache
def transmitted(user, constellation=dtv.MOD_64QAM):
    modulation = constellation, dtv.NH
    return through(
        programme(user).ravel(),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(*REED_SOLOMON),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, CELLS, *modulation, dtv.C2_3),
        dtv.dvbt_bit_inner_interleaver(CELLS, *modulation, dtv.T2k),
        dtv.dvbt_symbol_inner_interleaver(CELLS, dtv.T2k, 1),
        dtv.dvbt_map(CELLS, *modulation, dtv.T2k, 1),
        dtv.dvbt_reference_signals(
            gr.sizeof_gr_complex, CELLS, FFT_LENGTH, *modulation, *SIGNALLING
        ),
        digital.ofdm_cyclic_prefixer(FFT_LENGTH, FFT_LENGTH + PREFIX, 0, ""),
        blocks.multiply_const_cc(4.7),  # to a power of 1
    )


def through_the_array(signals, algorithm, model="rayleigh", num_taps=1, bandwidth=1):
    received = through(
        np.column_stack(signals),
        onebit.channel_tagger(USERS, ANTENNAS, model, coherence=10**9, num_taps=num_taps),
        onebit.onebit_precoder(
            USERS, ANTENNAS, "waveform", algorithm, num_taps=num_taps, bandwidth=bandwidth
        ),
        onebit.onebit_dac(ANTENNAS),
        onebit.multipath_channel(USERS, ANTENNAS, num_taps, SNR_DB),
        width=USERS,
    )
    return received.reshape(-1, USERS).T


def arrivals(samples, user, constellation=dtv.MOD_64QAM):
    """Which of a user's packets the receiver gives back whole."""
    modulation = constellation, dtv.NH
    decoded = through(
        samples,
        dtv.dvbt_ofdm_sym_acquisition(1, FFT_LENGTH, 1705, PREFIX, 30),
        fft.fft_vcc(FFT_LENGTH, True, fft.window.rectangular(FFT_LENGTH), True),
        dtv.dvbt_demod_reference_signals(
            gr.sizeof_gr_complex, FFT_LENGTH, CELLS, *modulation, *SIGNALLING
        ),
        dtv.dvbt_demap(CELLS, *modulation, dtv.T2k, 1),
        dtv.dvbt_symbol_inner_interleaver(CELLS, dtv.T2k, 0),
        dtv.dvbt_bit_inner_deinterleaver(CELLS, *modulation, dtv.T2k),
        blocks.vector_to_stream(1, CELLS),
        dtv.dvbt_viterbi_decoder(*modulation, dtv.C2_3, 768),
        dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
        dtv.dvbt_reed_solomon_dec(*REED_SOLOMON),
        dtv.dvbt_energy_descramble(8),
        dtype=np.uint8,
    )
    given = set(map(bytes, decoded.reshape(-1, 188)))
    return {number for number, packet in enumerate(programme(user)) if bytes(packet) in given}


# The last echo is beyond the prefix, and 1705 of the subcarriers are used.
ECHOES = onebit.Fading(delays=[0, 2.4, 9.7, 31.2, 70.5], delay_profile_db=[0, -1, -3, -6, -8])


@pytest.mark.parametrize("channel", [(), (ECHOES, ECHOES.num_taps, 0.84)], ids=["flat", "echoes"])
def test_every_user_gets_its_programme_with_fit_and_none_with_zero_forcing(channel):
    signals = [transmitted(user) for user in range(USERS)]
    # Even on a cable, the receiver needs a superframe to lock, and keeps the last packets.
    possible = set(sorted(arrivals(signals[0], 0))[:300])
    assert len(possible) == 300
    for user, samples in enumerate(through_the_array(signals, "fit", *channel)):
        assert arrivals(samples, user) >= possible
    assert not arrivals(through_the_array(signals, "zf", *channel)[0], 0)


@pytest.mark.parametrize("effort", ["low", "normal"])
def test_four_users_of_32_antennas_get_16_qam_from_a_recording_as_packed_signs(effort, tmp_path):
    signals = np.column_stack([transmitted(user, dtv.MOD_16QAM) for user in range(4)])
    graph = gr.top_block()
    graph.connect(source(signals), onebit.sigmf_sink(4, tmp_path / "tv", 64e6 / 7))
    graph.run()

    graph = gr.top_block()
    sink = blocks.vector_sink_c(4)
    graph.connect(
        onebit.sigmf_source(4, tmp_path / "tv"),
        onebit.channel_tagger(4, 32, coherence=10**9),
        onebit.onebit_precoder(4, 32, "waveform", packed_signs=True, effort=effort),
        onebit.sign_unpacker(32),
        onebit.onebit_dac(32),
        onebit.fading_channel(4, 32, SNR_DB),
        sink,
    )
    graph.run()
    received = np.array(sink.data(), dtype=np.complex64).reshape(-1, 4)
    possible = set(sorted(arrivals(signals[:, 0], 0, dtv.MOD_16QAM))[:300])
    assert len(possible) == 300
    for user in range(4):
        assert arrivals(received[:, user], user, dtv.MOD_16QAM) >= possible
