# SPDX-License-Identifier: GPL-3.0-or-later
"""The versions of a sweep's JSON file.

It has `format`, `format_version`, gr-onebit's `version`, `settings` with the seed and what was
`varied`, `rows` and `complete`. For resuming it has the `tallies`, hashes of the code in `our_code`
and `fingerprints`, and those of its other files in `files`. A curve over the closed loop has
`closed_loop` among its settings, and columns of its own.

Older files open with their figures as they were stored. Format 1 lacks `information_rate` and
`evm`. Before format 3, a file may hold the counts of several `versions`. Formats before 4 lack
`ser`, `sum_rate`, `least_rate`, `transmit_power` and the time.
"""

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
