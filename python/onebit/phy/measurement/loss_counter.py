# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import dataclass


@dataclass
class LossCounter:
    """Counts the frames or packets that arrive, and from their numbers those that do not."""

    modulus: int  # at which the numbers wrap
    received: int = 0
    lost: int = 0
    next_number: int = 0  # it does not wrap

    def gap(self, number: int) -> int:
        """Returns how many are missing if this number comes next."""
        return (number - self.next_number) % self.modulus

    def is_repeat(self, number: int) -> bool:
        """Whether a number lies behind the expected one, and not far ahead of it."""
        return self.gap(number) >= self.modulus // 2

    def add(self, number: int) -> None:
        self.skip(self.gap(number))
        self.received += 1
        self.next_number += 1

    def skip(self, count: int) -> None:
        self.lost += count
        self.next_number += count

    def restart(self, number: int, lost: int = 0) -> None:
        """Expects this number next, as when the sender starts again. Its gap means nothing."""
        self.lost += lost
        self.next_number = number
