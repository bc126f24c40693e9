# SPDX-License-Identifier: GPL-3.0-or-later
"""Sizes past their stated limits are refused before they take memory, and those within fit."""

import pytest
from support import run

IN_A_GIGABYTE = "import resource\nresource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))\n"
COMMAND = "import onebit_launcher\nraise SystemExit(onebit_launcher.main())"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ber --coherence 1e9", "coherence must be at most 524,288 in a sweep with --antennas"),
        ("ber --coherence 1e5 --users 128", "at most 65,536 in a sweep with --users"),
        ("ber --coherence 1000 --subcarriers 4096", "and 4096 subcarriers, not 1000"),
        ("ber --snr 0:1e9:1", "at most 1000 values"),
        ("ber --snr 0:20:1e-300", "at most 1000 values"),
        ("ber --subcarriers 4096 --taps 4096 --antennas 4096 --coherence 1", "33,554,432"),
        ("link --subcarriers 4096 --taps 4096 --antennas 4096", "33,554,432"),
        ("link --subcarriers 4096 --taps 256 --users 512 --antennas 256", "134,217,728"),
        (
            "ber --algorithms fit --subcarriers 4096 --users 64 --antennas 256 --coherence 1",
            "33,554,432 for fit",
        ),
        ("link --coherence 1e30", f"coherence must be an integer from 1 to {2**62}"),
        ("link --coherence 1e6 --modulation 16qam", "coherence must be an integer from 1 to 65536"),
        ("link --modulation waveform --taps 2000", "--taps must be between 1 and 1024"),
        ("link --modulation waveform --bandwidth 1/1000", "from 1/256 to 1"),
        ("link --modulation waveform --taps 1000", "at most 2048 with --taps 1000"),
        ("bench --coherence 1e9", "coherence must be an integer from 1 to 16384"),
    ],
)
def test_a_command_names_the_limit(line, message, tmp_path):
    done = run("python", "-c", IN_A_GIGABYTE + COMMAND, *line.split(), check=False, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr
    assert not list(tmp_path.iterdir())


def test_functions_and_blocks_name_it():
    program = """
import numpy as np, pytest
from gnuradio import onebit
for attempt, message in [
    (lambda: onebit.sweep(snr_db=range(10**12)), "snr_db must be at most 1000 values"),
    (lambda: onebit.channel_tagger(512, 4096, num_taps=4096), "33,554,432"),
    (lambda: onebit.multipath_channel(512, 4096, 4096, 10), "33,554,432"),
    (lambda: onebit.ofdm_precoder(512, 4096, "qpsk", 4096, 4096), "33,554,432"),
    (
        lambda: onebit.precode(np.ones((1, 64, 256)), np.ones((4096, 64)), "qpsk", "zf",
                               subcarriers=4096),
        "33,554,432 for zf",
    ),
    (lambda: onebit.ChannelSet(np.ones((500, 2, 8, 128)), num_taps=4096), "from 1 to 131"),
]:
    with pytest.raises(ValueError, match=message):
        attempt()
"""
    run("python", "-c", IN_A_GIGABYTE + program)
