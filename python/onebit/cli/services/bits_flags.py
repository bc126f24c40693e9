# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the flags of --radio bits."""

import argparse
import os
import stat
import sys
from typing import Any

from ...precoders.base import output_dac
from ...precoders.registry import split_options
from ...precoders.shared_options import DEFAULTS
from .. import options
from . import flags

# The launcher has moved that output, so its usual paths lead elsewhere.
_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def writer_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Returns the arguments of `sign_writer`."""
    if not arguments.device:
        raise ValueError("--radio bits needs --device; give a FIFO, a device, or - for a pipe")
    if arguments.gain is not None:
        raise ValueError("--gain is not for --radio bits; drop it")
    precoder, shared = split_options(*options.algorithm(arguments.algorithm))
    if not output_dac(precoder, DEFAULTS.updated(shared).dac).is_one_bit:
        raise ValueError(
            f"{arguments.algorithm} is not for one-bit DACs; choose another --algorithm"
        )
    path = _device_path(arguments.device)
    return {"path": path} | flags.given(arguments, "symbol_rate", "lead", "bitorder")


def _device_path(device: str) -> str:
    """Returns a path to the device. If that is our output, the status moves to standard error."""
    if device not in _STANDARD_OUTPUT:
        return device
    output = sys.stdout.fileno()
    if not stat.S_ISFIFO(os.fstat(output).st_mode):
        raise ValueError(f"--device {device} is no pipe; follow the command with | and a reader")
    pipe = os.dup(output)
    os.dup2(sys.stderr.fileno(), output)
    return f"/dev/fd/{pipe}"
