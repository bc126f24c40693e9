# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a sweep: shares out blocks, adds them up in order, and saves as it goes."""

import os
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from .._support import checks
from .._support.interruption import insistent_ctrl_c
from .._support.progress import progress_bar
from .._support.text import printable
from ..phy.transmitter.amplifier import Amplifier
from .fingerprint import fingerprint, is_built_in
from .plan import Plan
from .result import SweepResult
from .rows import rows_of
from .schedule import Schedule
from .storage import SavingPace, Storage, open_storage
from .tally import Tally
from .trial import Outcome
from .workers import Workers, open_workers

DEFAULT_SNRS = range(0, 21, 2)
_POLL_SECONDS = 1.0


def sweep(
    algorithms: Any = None,
    *,
    snr_db: Any = DEFAULT_SNRS,
    num_users: Any = 32,
    num_antennas: Any = 128,
    csi_error: Any = 0.0,
    modulation: Any = "8psk",
    phases: Any = 4,
    bits: Any = 1,
    amplifier: Amplifier | None = None,
    subcarriers: Any = 0,
    num_taps: Any = 1,
    used: Any = None,
    bandwidth: Any = 1.0,
    clean_bandwidth: Any = None,
    pilots: Any = 0,
    blind: bool = False,
    told_scale: bool = False,
    model: Any = "rayleigh",
    coherence: Any = None,
    max_errors: int = 1000,
    max_vectors: int = 10_000,
    seed: Any = 0,
    axis: str | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    num_workers: int = 0,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> SweepResult:
    """Measures several precoders on the same channels, symbols and noise.

    Any numeric setting may be a list, and a second one then gives a family of curves. The numbers
    do not depend on the workers, or on interruptions, but for the precoders' times. A precoder
    that a varied setting does not concern runs once, and is drawn as a level line.

    Args:
        algorithms: one or a list of: a name, a name with options such as "amp:effort=high", a
            `Precoder`, or a pair (algorithm, options). A dict of them gives each its label.
            By default PSK gets "nl1p", QAM "amp", and a waveform or more bits "fit".
        modulation: a constellation, or "waveform" for Gaussian signals.
        phases, bits: of the DACs, for the algorithms that set neither as an option.
        amplifier: after each DAC: a `Rapp`, or your own function of (T, Nt) values.
        subcarriers, num_taps: OFDM through this many channel taps, or through a wideband model's.
            `coherence` then counts OFDM symbols.
        used: the subcarriers that carry symbols: a list, a count round a free centre, or None.
        bandwidth, clean_bandwidth: a waveform's, as in `precode`.
        pilots, blind, told_scale: QAM users find the scale of each block or OFDM symbol from so
            many pilots, or from the data alone, which is the default; or they are told it.
        model: a model's name, a `ChannelModel`, or an array of channels used as it is.
        coherence: vectors for each channel: by default 10; 100 where users find QAM's scale; and
            for a waveform 100, or what its echoes need, on at least 20 channels.
        max_errors: a precoder is done with a link once every SNR has this many; 0 never.
        max_vectors: or after this many symbol vectors, rounded up to whole blocks.
        axis: which of two lists runs along the curves; by default the SNR, or else the longer.
        output: results are saved as they come to this name with .json and .csv, and at the
            end with .png and .pdf. A sweep with equal settings and code resumes from there.
        overwrite: replaces the files of those names that are not this sweep's own to resume.
        num_workers: local processes; 0 uses all cores, and 1 stays in this process.
        scheduler: the address of a Dask scheduler, whose workers then do the work.
        **settings: those of the model, such as `rician_factor`; of the precoders that have them,
            such as `backoff_db`; and of the amplifier, such as `amplifier_backoff_db`.
    """
    plan = Plan.of(
        algorithms,
        axis,
        snr_db=snr_db,
        num_users=num_users,
        num_antennas=num_antennas,
        csi_error=csi_error,
        modulation=modulation,
        phases=phases,
        bits=bits,
        amplifier=amplifier,
        subcarriers=subcarriers,
        num_taps=num_taps,
        used=used,
        bandwidth=bandwidth,
        clean_bandwidth=clean_bandwidth,
        pilots=pilots,
        blind=blind,
        told_scale=told_scale,
        model=model,
        coherence=coherence,
        max_errors=max_errors,
        max_vectors=max_vectors,
        seed=seed,
        **settings,
    )
    num_workers = checks.integer("num_workers", num_workers, 0, 1024)
    overwrite = checks.flag("overwrite", overwrite)
    own_code = fingerprint(plan.parts)
    start = SweepResult.empty(plan.settings, own_code.value)
    with insistent_ctrl_c(), ExitStack() as stack:
        storage = None
        if output is not None:
            storage = stack.enter_context(
                open_storage(output, start, overwrite, own_code.unreadable)
            )
        run = _Run(plan, start, storage)
        if not run.complete() or run.jobs_to_check():
            with open_workers(plan, num_workers, scheduler) as workers:
                run.finish(workers, progress)
        result = run.result()
        if storage:
            storage.save(result, plots=True)
    return result


class _Run:
    def __init__(self, plan: Plan, start: SweepResult, storage: Storage | None) -> None:
        self._plan = plan
        self._start = start
        self._storage = storage
        self._saved: SweepResult | None = None
        self._begin(storage.stored if storage else None)

    def complete(self) -> bool:
        return self._schedule.complete()

    def result(self) -> SweepResult:
        return replace(
            self._start,
            rows=[
                row for active in self._schedule.jobs for row in rows_of(active.job, active.tally)
            ],
            complete=self.complete(),
            tallies=[active.tally.store() for active in self._schedule.jobs],
            fingerprints=self._fingerprints,
        )

    def jobs_to_check(self) -> list[int]:
        """Returns the resumed jobs that run a user's code, which may read what no hash covers."""
        return [
            index
            for index, active in enumerate(self._schedule.jobs)
            if active.tally.blocks and not all(map(is_built_in, active.job.parts))
        ]

    def finish(self, workers: Workers, progress: bool) -> None:
        self._check_first_blocks(workers)
        try:
            self._count(workers, progress)
        except KeyboardInterrupt:
            self._note_own_changes(workers)
            if self._storage and self._saved:
                # The tallies may be half updated.
                self._storage.save(replace(self._saved, fingerprints=self._fingerprints), False)
            raise
        self._note_own_changes(workers)

    def _begin(self, stored: SweepResult | None) -> None:
        tallies = self._restore(stored) if stored else list(map(Tally.empty, self._plan.jobs))
        self._schedule = Schedule(self._plan, tallies)
        self._fingerprints = (stored or self._start).fingerprints

    def _restore(self, stored: SweepResult) -> list[Tally]:
        try:
            return [Tally.restore(tally) for tally in stored.tallies]
        except (KeyError, TypeError):
            path = printable(self._storage and self._storage.checkpoint)
            raise ValueError(f"{path} is damaged; remove it or use another name") from None

    def _check_first_blocks(self, workers: Workers) -> None:
        for index in self.jobs_to_check():
            again = workers.submit(index, 0, 1)
            while not wait([again], _POLL_SECONDS).done:
                workers.capacity()  # It raises if a cluster has none.
            active = self._schedule.jobs[index]
            is_same = np.allclose(again.result().signature, active.tally.first_block, rtol=1e-5)
            if self._storage and not is_same:
                self._storage.disown(
                    f"holds other numbers than {active.job.labelled.label} gives now: your "
                    "precoder or model has changed, or draws random numbers of its own"
                )
                self._begin(None)
                return

    def _note_own_changes(self, workers: Workers) -> None:
        """Accepts the state in which the run has left a user's objects, such as a full cache."""
        if self._storage and workers.in_this_process:
            states = [self._fingerprints[0], fingerprint(self._plan.parts).value]
            self._fingerprints = list(dict.fromkeys(states))

    def _count(self, workers: Workers, progress: bool) -> None:
        running: dict[Future[Outcome], tuple[int, int]] = {}
        schedule = self._schedule
        saving = SavingPace()
        layout = "{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
        with progress_bar(
            1, bar_format=layout, disable=not progress, smoothing=0, miniters=0
        ) as bar:
            while not self.complete():
                saving.if_due(self._save)
                for _ in range(workers.capacity() - len(running)):
                    if task := schedule.hand_out():
                        running[workers.submit(*task)] = task[:2]
                if not running:
                    time.sleep(0.1)
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    schedule.take_back(*running.pop(future), future.result())
                bar.total = schedule.seconds_spent + schedule.seconds_left or 1
                bar.update(schedule.seconds_spent - bar.n)
        for future in running:
            future.cancel()

    def _save(self) -> None:
        if self._storage:
            self._saved = self.result()
            self._storage.save(self._saved, plots=False)
