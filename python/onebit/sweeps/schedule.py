# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides which blocks of which job a sweep simulates next."""

import heapq

from .plan import Job, Plan
from .tally import Tally
from .trial import Outcome, page_length

_TASK_SECONDS = 0.4
_LONGEST_TASK_SECONDS = 2


class ActiveJob:
    """A job under way: its blocks are handed out in order but may come back in any."""

    def __init__(self, job: Job, tally: Tally) -> None:
        self.job = job
        self.tally = tally
        self._handed_out = tally.blocks
        self._early: dict[int, Outcome] = {}
        self._task_seconds = _TASK_SECONDS

    def blocks_left(self) -> int:
        return self.tally.blocks_left(self.job)

    def blocks_wanted(self) -> int:
        """Returns the blocks still to hand out: only one until its cost is known."""
        if self.tally.blocks == 0:
            return int(self._handed_out == 0)
        if len(self._early) > 256:
            return 0
        return max(0, self.tally.blocks + self.blocks_left() - self._handed_out)

    def share_handed_out(self) -> float:
        return self._handed_out / (self.tally.blocks + self.blocks_left())

    def seconds_per_block(self) -> float:
        return self.tally.seconds / max(self.tally.blocks, 1)

    def hand_out(self) -> tuple[int, int]:
        first = self._handed_out
        affordable = round(self._task_seconds / max(self.seconds_per_block(), 1e-6))
        end = first + max(1, min(affordable, self.blocks_wanted()))
        # Ending on a page saves the next task from drawing that page's start again.
        whole_pages = end - end % page_length(self.job)
        self._handed_out = whole_pages if whole_pages > first else end
        return first, self._handed_out - first

    def take_back(self, first: int, outcome: Outcome) -> None:
        if first == 0:
            # With very many SNRs, a task of any length costs about as much as this one block.
            overhead = outcome.seconds - outcome.solver_seconds
            self._task_seconds = min(max(4 * overhead, _TASK_SECONDS), _LONGEST_TASK_SECONDS)
        self._early[first] = outcome
        while self.blocks_left() and self.tally.blocks in self._early:
            self.tally.add(self.job, self._early.pop(self.tally.blocks))


class Schedule:
    """Serves the job that is furthest behind, so that an interrupted sweep is of use.

    A task touches only its own job: a sweep may have thousands.
    """

    def __init__(self, plan: Plan, tallies: list[Tally]) -> None:
        self.jobs = [ActiveJob(*pair) for pair in zip(plan.jobs, tallies, strict=True)]
        self.seconds_spent = 0.0  # since this was made
        self.seconds_left = 0.0
        self._estimates = [0.0 for _ in self.jobs]
        self._unfinished: set[int] = set()
        # The share handed out of each job that wants blocks, and a heap that may hold older ones.
        self._shares: dict[int, float] = {}
        self._queue: list[tuple[float, int]] = []
        for index in range(len(self.jobs)):
            self._update(index)

    def complete(self) -> bool:
        return not self._unfinished

    def hand_out(self) -> tuple[int, int, int] | None:
        """Returns a job's index, a first block and a count, or None if no job wants any now."""
        while self._queue:
            share, index = heapq.heappop(self._queue)
            if self._shares.get(index) == share:
                first, count = self.jobs[index].hand_out()
                self._update(index)
                return index, first, count
        return None

    def take_back(self, index: int, first: int, outcome: Outcome) -> None:
        active = self.jobs[index]
        earlier = active.tally.seconds
        active.take_back(first, outcome)
        self.seconds_spent += active.tally.seconds - earlier
        self._update(index)

    def _update(self, index: int) -> None:
        active = self.jobs[index]
        estimate = active.blocks_left() * active.seconds_per_block()
        self.seconds_left = max(self.seconds_left + estimate - self._estimates[index], 0)
        self._estimates[index] = estimate
        if active.blocks_left():
            self._unfinished.add(index)
        else:
            self._unfinished.discard(index)
        self._shares.pop(index, None)
        if active.blocks_wanted():
            self._shares[index] = active.share_handed_out()
            heapq.heappush(self._queue, (self._shares[index], index))
