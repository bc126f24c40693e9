# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the live demo: users' pictures through a precoder and through quantised zero forcing."""

import argparse
import os
import signal
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from .._support import checks
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation
from ..phy.settings import LinkSettings
from ..precoders.registry import make_solver, split_options
from . import options

# Slow enough to watch the users acquire.
_TESTBED_SYMBOL_RATE = 15_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(options.add, parser)
    parser.add_argument(
        "--images", nargs="+", default=[], metavar="FILE", help="pictures for up to four users"
    )
    parser.add_argument(
        "--testbed", action="store_true", help="show the closed loop on simulated radios instead"
    )
    parser.add_argument("--users", type=int, help="(default: 24, or 4 with --testbed)")
    parser.add_argument("--antennas", type=int, help="(default: 128, or 32 with --testbed)")
    options.add_modulation(parser, "8psk")
    add("--algorithm", str, "amp", "as for 'gr-onebit link'")
    add("--snr", float, 20.0, "1 / noise variance, in dB")


def run(arguments: argparse.Namespace) -> int:
    if not any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise ValueError("there is no screen; set DISPLAY, or use 'gr-onebit link'")
    from PyQt5 import Qt

    threadpool_limits(1)  # Idle BLAS threads would spin on the cores that the precoders need.
    application = Qt.QApplication(["gr-onebit"])
    window = make_window(arguments)
    for interruption in (signal.SIGINT, signal.SIGTERM):
        # Through the event loop, which would never end if the window closed before it began.
        signal.signal(interruption, lambda *_: Qt.QTimer.singleShot(0, window.close))
    window.show()
    return application.exec()


def make_window(arguments: argparse.Namespace) -> Any:
    from ..flowgraphs.demo import comparison_window, pictures, testbed_window
    from ..flowgraphs.testbed import ClosedLoop

    usual = (4, 32) if arguments.testbed else (24, 128)
    users = checks.users(usual[0] if arguments.users is None else arguments.users)
    antennas = checks.antennas(usual[1] if arguments.antennas is None else arguments.antennas)
    modulation = get_modulation(arguments.modulation)
    snr_db = checks.number("snr_db", arguments.snr, -100, 100)
    algorithm, settings = options.algorithm(arguments.algorithm)
    precoder, shared = split_options(algorithm, settings)
    make_solver(precoder, SignalFormat(modulation), antennas, 1, **shared | {"snr_db": snr_db})
    if not arguments.testbed:
        return comparison_window.ComparisonWindow(
            LinkSettings(users, antennas, modulation.name, snr_db),
            {arguments.algorithm: (algorithm, settings)},
            pictures.load_pictures(arguments.images),
        )
    if arguments.images:
        raise ValueError("--testbed shows no pictures; give only one of it and --images")
    station = {"algorithm": algorithm, **settings}
    radios: dict[str, Any] = {"snr_db": snr_db, "symbol_rate": _TESTBED_SYMBOL_RATE}
    make_loop = partial(ClosedLoop, users, antennas, modulation, 2**32, station, **radios)
    return testbed_window.TestbedWindow(make_loop, users, modulation)
