# SPDX-License-Identifier: GPL-3.0-or-later
"""One-bit massive MIMO precoding: functions on arrays, and GNU Radio blocks."""

from . import _native
from .blocks.ber_counter import ber_counter
from .blocks.channel_tagger import channel_tagger
from .blocks.fading_channel import fading_channel
from .blocks.onebit_dac import onebit_dac
from .blocks.onebit_precoder import onebit_precoder
from .blocks.symbols import psk_decision, psk_mapper
from .channels.files import load_channels
from .channels.models import ChannelModel, ChannelSet, Fading
from .metrics import expected_ber, safety_margin
from .modulation import Modulation, get_modulation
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
    "channel_tagger",
    "expected_ber",
    "fading_channel",
    "get_modulation",
    "instruction_set",
    "instruction_sets",
    "load_channels",
    "load_sweep",
    "onebit_dac",
    "onebit_precoder",
    "precode",
    "psk_decision",
    "psk_mapper",
    "safety_margin",
    "set_instruction_set",
    "sweep",
]
