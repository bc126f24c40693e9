# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and print the cure for each fault."""

import argparse

from onebit_launcher.doctor import examine


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if there is a fault."


def run(arguments: argparse.Namespace) -> int:
    return examine()
