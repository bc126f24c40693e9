# SPDX-License-Identifier: GPL-3.0-or-later
"""One-bit massive MIMO precoding: functions on arrays, and GNU Radio blocks."""

from onebit_launcher import diagnosis as _diagnosis

with _diagnosis.explained():
    # First: a GNU Radio that is there but broken has the more useful diagnosis.
    _no_blocks = _diagnosis.why_no_blocks(__path__[0])
    from . import _native

    if not _no_blocks:
        from . import _streams  # noqa: F401

from .channels.files.load import load_channels
from .channels.models import ChannelModel, Fading
from .channels.room import Room
from .channels.stored import ChannelSet
from .open_loop.estimation import estimate_channel, orthogonal_pilots
from .open_loop.frames import frame_length
from .phy.measurement.band import aclr
from .phy.measurement.metrics import (
    evm,
    expected_ber,
    information_rate,
    qam_scale,
    receive,
    safety_margin,
)
from .phy.modulation import Modulation, get_modulation
from .phy.receiver.qam_scale import blind_qam_scale
from .phy.receiver.soft import soft_bits
from .phy.transmitter.amplifier import Rapp
from .phy.transmitter.pulses import reconstruction_filter
from .phy.transmitter.sign_bits import pack_signs, unpack_signs
from .precoders.base import Precoder, Problem
from .precoders.registry import algorithms, precode
from .sweeps.result import SweepResult, load_sweep
from .sweeps.runner import sweep

if not _no_blocks:
    from .blocks.closed_loop.base_station import base_station
    from .blocks.closed_loop.channel_logger import channel_logger
    from .blocks.closed_loop.radio_receiver import radio_receiver
    from .blocks.closed_loop.radio_settings import check_sample_rate
    from .blocks.closed_loop.sign_writer import sign_writer
    from .blocks.closed_loop.simulated_radios import simulated_radios
    from .blocks.closed_loop.user_terminal import user_terminal
    from .blocks.closed_loop.usrp_array import usrp_array
    from .blocks.closed_loop.usrp_feeder import usrp_feeder
    from .blocks.link.array_views import array_spectrum, room_map
    from .blocks.link.ber_counter import ber_counter
    from .blocks.link.channel_tagger import channel_tagger
    from .blocks.link.evm_meter import evm_meter
    from .blocks.link.fading_channel import fading_channel
    from .blocks.link.label_source import label_source
    from .blocks.link.link_monitor import link_monitor
    from .blocks.link.ofdm import multipath_channel, ofdm_precoder, ofdm_receiver
    from .blocks.link.onebit_dac import onebit_dac
    from .blocks.link.onebit_precoder import onebit_precoder
    from .blocks.link.psk import psk_decision, psk_mapper
    from .blocks.link.qam import qam_decision, qam_mapper
    from .blocks.link.sign_packing import sign_packer, sign_unpacker
    from .blocks.link.soft_decision import soft_decision
    from .blocks.network.air_client import air_client
    from .blocks.network.air_server import air_server
    from .blocks.network.feedback import feedback_sink, feedback_source
    from .blocks.network.tun import station_tun, terminal_tun
    from .blocks.network.udp_entrance import udp_entrance
    from .blocks.network.udp_exit import udp_exit
    from .blocks.open_loop.frame_ber_counter import frame_ber_counter
    from .blocks.open_loop.frame_builder import frame_builder
    from .blocks.open_loop.frame_receiver import frame_receiver
    from .blocks.open_loop.uplink import channel_estimator, pilot_source, uplink_channel
    from .blocks.qt import status_panel
    from .blocks.recording.sigmf import sigmf_sink, sigmf_source
    from .blocks.review.companion import review as _review  # noqa: F401
    from .blocks.runtime.faults import try_setting
    from .flowgraphs.running import exit_on_fault, stop_on_fault, wait_before_closing

__version__: str = _native.VERSION
instruction_set = _native.instruction_set
instruction_sets = _native.instruction_sets
set_instruction_set = _native.set_instruction_set

__all__ = [
    "ChannelModel",
    "ChannelSet",
    "Fading",
    "Modulation",
    "Precoder",
    "Problem",
    "Rapp",
    "Room",
    "SweepResult",
    "aclr",
    "air_client",
    "air_server",
    "algorithms",
    "array_spectrum",
    "base_station",
    "ber_counter",
    "blind_qam_scale",
    "channel_estimator",
    "channel_logger",
    "channel_tagger",
    "check_sample_rate",
    "estimate_channel",
    "evm",
    "evm_meter",
    "exit_on_fault",
    "expected_ber",
    "fading_channel",
    "feedback_sink",
    "feedback_source",
    "frame_ber_counter",
    "frame_builder",
    "frame_length",
    "frame_receiver",
    "get_modulation",
    "information_rate",
    "instruction_set",
    "instruction_sets",
    "label_source",
    "link_monitor",
    "load_channels",
    "load_sweep",
    "multipath_channel",
    "ofdm_precoder",
    "ofdm_receiver",
    "onebit_dac",
    "onebit_precoder",
    "orthogonal_pilots",
    "pack_signs",
    "pilot_source",
    "precode",
    "psk_decision",
    "psk_mapper",
    "qam_decision",
    "qam_mapper",
    "qam_scale",
    "radio_receiver",
    "receive",
    "reconstruction_filter",
    "room_map",
    "safety_margin",
    "set_instruction_set",
    "sigmf_sink",
    "sigmf_source",
    "sign_packer",
    "sign_unpacker",
    "sign_writer",
    "simulated_radios",
    "soft_bits",
    "soft_decision",
    "station_tun",
    "status_panel",
    "stop_on_fault",
    "sweep",
    "terminal_tun",
    "try_setting",
    "udp_entrance",
    "udp_exit",
    "unpack_signs",
    "uplink_channel",
    "user_terminal",
    "usrp_array",
    "usrp_feeder",
    "wait_before_closing",
]

# Without GNU Radio the blocks keep their names, and making one says what is missing.
globals().update(
    {name: _diagnosis.stand_in(name, _no_blocks) for name in __all__ if name not in globals()}
)
