# SPDX-License-Identifier: GPL-3.0-or-later
"""Show the live demo: a precoder beside quantised zero forcing."""

import argparse
import os
import runpy
import subprocess
import sys
import tempfile

from onebit_launcher.diagnosis import PACKAGES, shared_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It is the example demo.grc, which GNU Radio Companion can open and change."


def run(arguments: argparse.Namespace) -> int:
    if not any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise ValueError("there is no screen; set DISPLAY, or use 'gr-onebit link'")
    shared = shared_folder()
    environment = os.environ | {
        "GRC_BLOCKS_PATH": f"{shared}/grc/blocks",
        "PYTHONPATH": f"{PACKAGES}",
    }
    with tempfile.TemporaryDirectory() as folder:
        compiler = subprocess.run(
            ["grcc", "-o", folder, shared / "examples/onebit/demo.grc"],
            env=environment,
            capture_output=True,
            text=True,
        )
        if compiler.returncode != 0:
            raise RuntimeError("grcc cannot compile the demo; run 'gr-onebit doctor'")
        sys.argv = ["gr-onebit demo"]
        runpy.run_path(f"{folder}/demo.py", run_name="__main__")
    return 0
