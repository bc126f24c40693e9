# SPDX-License-Identifier: GPL-3.0-or-later
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd


class MockBoards(gr.sync_block):
    """Stands in for the sink of a device with several boards, one of which may lack a cable."""

    def __init__(self, channels, boards, without_reference=None, without_pps=None):
        super().__init__("mock", [np.complex64] * channels, None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.gains = [None] * channels
        self.times = list(range(boards))
        self.taken = []
        self.clocks = ["internal"] * boards
        self.time_sources = ["none"] * boards
        self._without_reference = without_reference
        self._without_pps = without_pps
        self.unlocked = set()  # pairs of a sensor and its board or channel

    def work(self, inputs, outputs):
        self.taken += np.transpose(inputs).tolist()
        return len(inputs[0])

    def get_num_mboards(self):
        return len(self.times)

    def set_clock_source(self, source, board):
        self.clocks[board] = source

    def get_clock_source(self, board):
        return self.clocks[board]

    def set_time_source(self, source, board):
        self.time_sources[board] = source

    def get_time_source(self, board):
        return self.time_sources[board]

    def get_mboard_sensor_names(self, board):
        return ["ref_locked", "gps_locked", "mimo_locked"]

    def get_mboard_sensor(self, name, board):
        is_locked = board != self._without_reference and (name, board) not in self.unlocked
        return SimpleNamespace(to_bool=lambda: is_locked)

    def get_sensor_names(self, channel):
        return ["lo_locked"]

    def get_sensor(self, name, channel):
        return SimpleNamespace(to_bool=lambda: (name, channel) not in self.unlocked)

    def set_time_unknown_pps(self, instant):
        for board in set(range(len(self.times))) - {self._without_pps}:
            self.times[board] = instant.get_real_secs()

    def get_time_now(self, board=0):
        return uhd.time_spec(float(self.times[board]))

    def set_gain(self, gain, channel):
        self.gains[channel] = gain

    def get_gain_range(self, channel):
        return uhd.meta_range_t(0, 30, 1)

    def get_freq_range(self, channel):
        return uhd.meta_range_t(1e8, 6e9, 1)

    def get_center_freq(self, channel):
        return 1e9

    def get_samp_rate(self):
        return 1e6

    def _ignore(self, *_):
        pass

    get_time_last_pps = get_time_now
    set_samp_rate = _ignore
    set_center_freq = set_samp_rate
    set_command_time = set_samp_rate
    clear_command_time = set_samp_rate
