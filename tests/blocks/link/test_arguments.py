# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import onebit


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: onebit.psk_mapper(0, "qpsk"), "num_users .* from 1 to 512, not 0"),
        (lambda: onebit.psk_decision(2.5, "qpsk"), "num_users .* not 2.5"),
        (lambda: onebit.psk_mapper(2, "16qam"), "not '16qam'; for QAM use qam_mapper"),
        (lambda: onebit.psk_decision(2, "64qam"), "for QAM use qam_decision"),
        (lambda: onebit.qam_mapper(2, "qpsk"), "for PSK use psk_mapper"),
        (lambda: onebit.label_source(2, "qpsk", rate=-1), "rate .* not -1"),
        (lambda: onebit.link_monitor(2, "waveform"), "must be PSK or QAM"),
        (lambda: onebit.onebit_dac(4, "sometimes"), "quantize"),
        (lambda: onebit.onebit_dac(4097), "num_antennas .* from 1 to 4096, not 4097"),
        (lambda: onebit.onebit_precoder("4", 8, "qpsk"), "num_users .* not '4'"),
        (lambda: onebit.onebit_precoder(4, 8, "qpsk", vector_output="no"), "vector_output"),
        (lambda: onebit.channel_tagger(2, 4, "awgn"), "model must be one of rayleigh"),
        (lambda: onebit.channel_tagger(2, 4, np.ones((2, 5))), "num_antennas must be 5"),
        (lambda: onebit.channel_tagger(3, 4, np.ones((2, 4))), "num_users must be at most 2"),
        (lambda: onebit.channel_tagger(2, 4, coherence=0), "coherence .* from 1 to .*, not 0"),
        (lambda: onebit.channel_tagger(2, 4, seed=-1), "seed .* at least 0, not -1"),
        (lambda: onebit.channel_tagger(2, 4).set_csi_error(2), "csi_error .* 0 to 1, not 2"),
        (lambda: onebit.fading_channel(2, 4, 0).set_snr_db(np.nan), "snr_db .* not nan"),
        (lambda: onebit.ber_counter(2, "qpsk", max_errors=-1), "max_errors .* not -1"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
