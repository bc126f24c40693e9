# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms through the real gr-uhd sink and sources, on the software radio."""

import json
import os
import sys

import pytest
import yaml
from gnuradio import gr, onebit
from ofdm_modem import Modems
from software_radio import LEAD, SYMBOL_RATE
from support import ROOT, run, running, wait_until

pytestmark = pytest.mark.own_network
TUNING = {"sample_rate": 4 * SYMBOL_RATE, "frequency": 920e6}
# Within one process, UHD takes equal addresses for one device. So this one has no user's number.
STATION = 2


def test_gnu_radios_ofdm_modem_crosses_unchanged(air):
    graph = gr.top_block()
    station = onebit.base_station(2, 8, "waveform")
    array = onebit.usrp_array(8, air.uhd(STATION), gain=30, lead=LEAD, **TUNING)
    receivers = [onebit.radio_receiver("uhd", air.uhd(user), **TUNING) for user in range(2)]
    terminals = [onebit.user_terminal(user, 8, "waveform") for user in range(2)]
    graph.connect(station, array)
    for receiver, terminal in zip(receivers, terminals, strict=True):
        graph.connect(receiver, terminal)
        graph.msg_connect(terminal, "feedback", station, "feedback")
    # Eight antennas bear QPSK. A busy host may cost frames, so it sends more than must come.
    modems = Modems(graph, station, terminals, packets=1000, bits=2)
    with running(graph):
        wait_until(lambda: min(modems.arrived()) >= 20)


def test_the_fm_example_plays_both_tunes_on_usrps(air, tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples/fm_testbed.grc").read_text())
    by_name = {block["name"]: block for block in flowgraph["blocks"]}
    for name in ("radios", "air_0", "air_1", "aerial_0", "aerial_1"):
        by_name[name]["states"]["state"] = "disabled"
    radios = {
        "array": {"device": air.uhd(STATION), "gain": "30", "lead": str(LEAD)},
        "receiver_0": {"device": air.uhd(0)},
        "receiver_1": {"device": air.uhd(1)},
    }
    for name, own in radios.items():
        by_name[name]["states"]["state"] = "enabled"
        by_name[name]["parameters"] |= own | {"frequency": "920e6"}
    by_name["antennas"]["parameters"]["value"] = "8"
    by_name["symbol_rate"]["parameters"]["value"] = str(SYMBOL_RATE)
    (tmp_path / "fm_testbed.grc").write_text(yaml.safe_dump(flowgraph))
    run("grcc", "-o", tmp_path, tmp_path / "fm_testbed.grc")
    program = """
import json, os, time, fm_testbed, numpy as np
from gnuradio import blocks
from PyQt5 import Qt
application = Qt.QApplication([])
graph = fm_testbed.fm_testbed(audio_device="null")
sinks = [blocks.vector_sink_f() for _ in range(2)]
graph.connect(graph.radio_0, sinks[0])
graph.connect(graph.radio_1, sinks[1])
graph.start()
while min(sink.nitems_read(0) for sink in sinks) < 16000:
    application.processEvents()
    time.sleep(0.05)
notes = [np.reshape(sink.data()[:16000], (2, 8000)) for sink in sinks]
print(json.dumps((4 * abs(np.fft.rfft(notes)).argmax(axis=2)).tolist()), flush=True)
os._exit(0)
"""
    screen = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    output = run(sys.executable, "-c", program, cwd=tmp_path, env=os.environ | screen).stdout
    first, second = json.loads(output.splitlines()[-1])
    assert first + second == pytest.approx([262, 330, 880, 784], abs=4)
