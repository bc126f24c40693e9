# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a station to the recordings of --play."""

import argparse
import math
import sys
from typing import TYPE_CHECKING

from ...closed_loop.beacon import USUAL_SYMBOL_RATE
from ...closed_loop.payload_kinds import WAVEFORM_PAYLOAD, kind_for
from ...closed_loop.waveform.waveform_payload import SAMPLES_PER_SYMBOL
from ...phy.modulation import WAVEFORM

if TYPE_CHECKING:  # It needs GNU Radio, which --help does not.
    from ...flowgraphs.services.playback import recording_player


def player_for(arguments: argparse.Namespace) -> "recording_player | None":
    """Opens the recordings, if any, and sets the flags that follow from them."""
    from ...flowgraphs.services.playback import recording_player

    modulation = arguments.modulation
    is_waveform = modulation is not None and kind_for(modulation) is WAVEFORM_PAYLOAD
    if not arguments.play:
        if is_waveform or arguments.repeat:
            raise ValueError("there is no waveform to send; name its recordings with --play")
        return None
    if (modulation is not None and not is_waveform) or arguments.tun is not None:
        raise ValueError("--play sends waveforms and no packets; drop --modulation and --tun")
    player = recording_player(arguments.play, arguments.repeat)
    if arguments.users not in (None, player.num_users):
        raise ValueError(
            f"--users is {arguments.users}, but --play has signals for {player.num_users}; "
            "give a recording for each user, or drop --users"
        )
    arguments.users = player.num_users
    arguments.modulation = WAVEFORM.name
    if player.sample_rate:
        arguments.symbol_rate = _symbol_rate_for(player.sample_rate, arguments)
    return player


def _symbol_rate_for(sample_rate: float, arguments: argparse.Namespace) -> float:
    """Returns the link's rate. A recording is never resampled, so only one plays in real time."""
    fitting = sample_rate / SAMPLES_PER_SYMBOL
    given = arguments.symbol_rate
    advice = f"--symbol-rate {fitting:.10g} at both ends"
    if given is None:
        # A radio must not take up another bandwidth unasked.
        if arguments.radio != "simulated" and not math.isclose(fitting, USUAL_SYMBOL_RATE):
            raise ValueError(
                f"the recordings have {sample_rate:,.0f} samples a second; give {advice}"
            )
        return fitting
    if given and not math.isclose(given, fitting, rel_tol=1e-4):
        speed = f"{given / fitting:.3g} times their own speed"
        print(f"the recordings play at {speed}; for real time, give {advice}", file=sys.stderr)
    return given
