# SPDX-License-Identifier: GPL-3.0-or-later
"""The versions of a sweep's JSON file."""

from typing import Any

from ..phy.receiver.scale_source import scale_source_in

FORMAT = "gr-onebit sweep"
FORMAT_VERSION = 4


def migrate(document: dict[str, Any]) -> None:
    """Adds what an earlier format lacks."""
    if document["format_version"] < 2:
        document["versions"] = [document["version"]]
        for row in document["rows"]:
            row |= {"information_rate": None, "evm": None}
    if document["format_version"] < 3:
        document |= {"our_code": "", "fingerprints": []}
        settings = document["settings"]
        if settings["modulation"].endswith("qam"):
            if not scale_source_in(settings):
                settings["told_scale"] = True
            for row in document["rows"]:
                row["qam_scale"] = scale_source_in(settings)
    if document["format_version"] < 4:
        settings = document["settings"]
        lists = ("snr_db", "num_users", "num_antennas", "csi_error")
        axis = next((name for name in lists if len(settings[name]) > 1), "snr_db")
        settings["varied"] = {axis: settings[axis]}
