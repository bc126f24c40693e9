# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the live demo: users' pictures through three precoders, and the beams in a room."""

import argparse
import os
import signal
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from .._support import checks
from ..closed_loop.payload_kinds import ADAPTIVE, WAVEFORM_PAYLOAD, kind_for
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation
from ..phy.settings import LinkSettings
from ..precoders.registry import make_solver, split_options
from ..precoders.shared_options import DEFAULTS
from . import options, simulation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(options.add, parser)
    parser.add_argument(
        "--images", nargs="+", default=[], metavar="FILE", help="pictures for up to four users"
    )
    pages = parser.add_mutually_exclusive_group()
    pages.add_argument(
        "--room", action="store_true", help="start at the map of the room and the spectrum"
    )
    pages.add_argument(
        "--testbed", action="store_true", help="show the adaptive link on simulated radios instead"
    )
    parser.add_argument("--users", type=int, help="(default: 24, or 4 with --testbed)")
    parser.add_argument("--antennas", type=int, help="(default: 128, or 32 with --testbed)")
    parser.add_argument("--full-screen", action="store_true", help="F11 switches it too")
    meaning = "as for 'gr-onebit testbed' (default: 8psk, or adaptive with --testbed)"
    parser.add_argument("--modulation", help=meaning)
    simulation.add_algorithm(parser)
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
    if arguments.full_screen:
        window.setWindowState(Qt.Qt.WindowFullScreen)
    window.show()
    return application.exec()


def make_window(arguments: argparse.Namespace) -> Any:
    from ..flowgraphs.demo.live_window import DemoWindow
    from ..flowgraphs.demo.room_page import RoomPage

    usual = (4, 32) if arguments.testbed else (24, 128)
    users = checks.users(usual[0] if arguments.users is None else arguments.users)
    antennas = checks.antennas(usual[1] if arguments.antennas is None else arguments.antennas)
    snr_db = checks.number("snr_db", arguments.snr, -100, 100)
    if arguments.modulation is None:
        arguments.modulation = ADAPTIVE if arguments.testbed else "8psk"
    if arguments.testbed:
        return DemoWindow({"Testbed": _testbed_page(arguments, users, antennas, snr_db)})
    comparison = _comparison_page(arguments, users, antennas, snr_db)
    pages = {"Pictures": comparison, "Room and spectrum": RoomPage()}
    return DemoWindow(pages, first=int(arguments.room))


def _testbed_page(arguments: argparse.Namespace, users: int, antennas: int, snr_db: float) -> Any:
    from ..flowgraphs.demo import picture_loop, pictures, testbed_page
    from ..flowgraphs.transmitter import TransmitterSettings

    if kind_for(arguments.modulation) is WAVEFORM_PAYLOAD:
        raise ValueError("the demo sends pictures as packets; for a waveform, run fm_testbed.grc")
    sent = pictures.load_pictures(arguments.images, picture_loop.SIDE)
    precoder = simulation.precoder(arguments)
    station = TransmitterSettings(users, antennas, arguments.modulation, options=precoder)
    radios: dict[str, Any] = {"snr_db": snr_db, "symbol_rate": testbed_page.SYMBOL_RATE}
    make_loop = partial(picture_loop.PictureLoop, station, sent, **radios)
    first = {arguments.algorithm: options.algorithm(arguments.algorithm)}
    return testbed_page.TestbedPage(make_loop, users, first)


def _comparison_page(
    arguments: argparse.Namespace, users: int, antennas: int, snr_db: float
) -> Any:
    from ..flowgraphs.demo import comparison_page, pictures

    modulation = get_modulation(arguments.modulation)
    if arguments.algorithm is None:
        arguments.algorithm = "amp"
    algorithm, settings = options.algorithm(arguments.algorithm)
    precoder, given = split_options(algorithm, settings)
    shared = DEFAULTS.updated(given | {"snr_db": snr_db})
    make_solver(precoder, SignalFormat(modulation), antennas, 1, shared)
    return comparison_page.ComparisonPage(
        LinkSettings(users, antennas, modulation.name, snr_db),
        {arguments.algorithm: (algorithm, settings)},
        pictures.load_pictures(arguments.images),
    )
