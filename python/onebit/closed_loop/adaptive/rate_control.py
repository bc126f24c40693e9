# SPDX-License-Identifier: GPL-3.0-or-later
"""Outer-loop link adaptation: corrects the SINR that a station expects by a terminal's reports."""

import math
from dataclasses import dataclass

_TRACKING = 0.15  # the share of a report in the bias
_FAST_TRACKING = 0.4  # likewise, if it differs by more than chance
_CHANCE_DB = 4.0
_MAX_SURPRISE_DB = 10.0
# A loss raises the margin. A success lowers it, the more the higher it is, so that a steady link
# settles at 2% of damaged frames and one that fades at about 10%.
_RISE_DB = 0.4
_FALL_DB = 0.008
_FALL_SHARE = 0.015
_LOWEST_MARGIN_DB = -4.0
_HIGHEST_MARGIN_DB = 8.0
# An intact frame that was planned further above its scheme's limit says nothing about that limit.
_MAX_SURPLUS_DB = 2.0


@dataclass
class RateControl:
    bias_db: float = 0.0  # the expected SINR over the reported one
    margin_db: float = 0.3  # over the SINR that a scheme needs
    _raised_at: float = -math.inf  # the first frame that had the last rise

    def total_db(self) -> float:
        return self.bias_db + self.margin_db

    def track(self, expected_db: float, reported_db: float) -> None:
        surprise = expected_db - reported_db - self.bias_db
        share = _FAST_TRACKING if abs(surprise) > _CHANCE_DB else _TRACKING
        self.bias_db += share * min(max(surprise, -_MAX_SURPRISE_DB), _MAX_SURPRISE_DB)

    def succeed(self, surplus_db: float) -> None:
        """Notes an intact frame, which was expected to have `surplus_db` beyond the margin."""
        if surplus_db < _MAX_SURPLUS_DB or self.margin_db > 0:
            fall = _FALL_DB + _FALL_SHARE * max(self.margin_db, 0)
            self.margin_db = max(self.margin_db - fall, _LOWEST_MARGIN_DB)

    def fail(self, frame: int, next_frame: int) -> None:
        # The frames that were already on their way could not profit from the last rise.
        if frame >= self._raised_at:
            self.margin_db = min(self.margin_db + _RISE_DB, _HIGHEST_MARGIN_DB)
            self._raised_at = next_frame

    def relax(self) -> None:
        """Forgets a little, so that a user who seems out of reach is tried again."""
        self.bias_db -= 0.05 * max(self.bias_db, 0)
        self.margin_db -= 0.05 * max(self.margin_db, 0)
