# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio examples as `grcc` compiles them, on the software radio."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest
import warm_start
from services import crosses, inbox
from software_radio import LEAD, SYMBOL_RATE
from support import ROOT, run

pytestmark = pytest.mark.own_network


def test_the_transmitter_serves_both_receivers_and_fails_after_a_fault(air, key, tmp_path):
    flags = {
        "usrp_transmitter": f"--devices {air.uhd(channels=4)} --gain 10 --lead {LEAD}",
        "usrp_receiver": f"--device {air.uhd(0)}",
        "soapy_receiver": f"--device {air.soapy(1, 'rtlsdr')} --user 1 --udp-port 52101",
    }
    run("grcc", "-o", tmp_path, *(ROOT / f"examples/{name}.grc" for name in flags))
    shared = f"--antennas 4 --symbol-rate {SYMBOL_RATE} --key-file {key} --frequency 920e6"
    with contextlib.ExitStack() as stack:
        processes = []
        for name, own in flags.items():
            process = warm_start.Popen(
                [sys.executable, tmp_path / f"{name}.py", *f"{shared} {own}".split()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)},
            )
            stack.callback(lambda process=process: print(process.communicate()[0]))
            stack.callback(process.kill)
            processes.append(process)
        for user in (0, 1):
            with inbox(52100 + user) as own:
                crosses(bytes([user]) * 1400, 52000 + user, own)
        assert (air["frequency"], air["buffer_bytes"]) == (920e6, 16384)
        for process in processes:
            process.send_signal(signal.SIGTERM)
            assert "SINR" in process.communicate(timeout=60)[0]
            assert process.returncode == 0

    line = [sys.executable, tmp_path / "usrp_transmitter.py", "--devices", air.uhd()]
    sent = air["samples_sent"]
    assert "no frequency was given" in run(*line, check=False).stderr
    assert air["samples_sent"] == sent
    done = run(*line, "--frequency", "920e6", "--symbol-rate", "240e3", check=False)
    assert done.returncode == 1
    assert "runs at 941,176 samples a second" in done.stderr
