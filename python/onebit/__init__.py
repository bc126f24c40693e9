# SPDX-License-Identifier: GPL-3.0-or-later
"""One-bit massive MIMO precoding: functions on arrays, and GNU Radio blocks."""

try:
    # First, because our extension builds on its types.
    import gnuradio.gr  # noqa: F401

    from . import _native
except (ImportError, AttributeError, SystemError) as _fault:
    from onebit_launcher.diagnosis import InstallationError, explain

    raise InstallationError(explain(_fault)) from _fault

from .blocks.ber_counter import ber_counter, frame_ber_counter
from .blocks.channel_tagger import channel_tagger
from .blocks.fading_channel import fading_channel
from .blocks.frames import frame_builder, frame_receiver
from .blocks.ofdm import multipath_channel, ofdm_precoder, ofdm_receiver
from .blocks.onebit_dac import onebit_dac
from .blocks.onebit_precoder import onebit_precoder
from .blocks.qam import qam_decision, qam_mapper
from .blocks.sigmf import sigmf_sink, sigmf_source
from .blocks.symbols import psk_decision, psk_mapper
from .blocks.uplink import channel_estimator, pilot_source, uplink_channel
from .channels.files.load import load_channels
from .channels.models import ChannelModel, ChannelSet, Fading
from .phy.dac import reconstruction_filter
from .phy.estimation import estimate_channel, orthogonal_pilots
from .phy.frames import frame_length
from .phy.metrics import expected_ber, qam_scale, safety_margin
from .phy.modulation import Modulation, get_modulation
from .precoders.base import Precoder, Problem
from .precoders.registry import algorithms, precode
from .sweeps.result import SweepResult, load_sweep
from .sweeps.runner import sweep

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
    "SweepResult",
    "algorithms",
    "ber_counter",
    "channel_estimator",
    "channel_tagger",
    "estimate_channel",
    "expected_ber",
    "fading_channel",
    "frame_ber_counter",
    "frame_builder",
    "frame_length",
    "frame_receiver",
    "get_modulation",
    "instruction_set",
    "instruction_sets",
    "load_channels",
    "load_sweep",
    "multipath_channel",
    "ofdm_precoder",
    "ofdm_receiver",
    "onebit_dac",
    "onebit_precoder",
    "orthogonal_pilots",
    "pilot_source",
    "precode",
    "psk_decision",
    "psk_mapper",
    "qam_decision",
    "qam_mapper",
    "qam_scale",
    "reconstruction_filter",
    "safety_margin",
    "set_instruction_set",
    "sigmf_sink",
    "sigmf_source",
    "sweep",
    "uplink_channel",
]
