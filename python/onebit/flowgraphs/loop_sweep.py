# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the closed loop for several precoders and SNRs, on the same channels and radios."""

import hashlib
import itertools
import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._support.progress import progress_bar
from ..closed_loop.adaptive.precoding import modulations_of
from ..closed_loop.payload_kinds import ADAPTIVE_PAYLOAD, WAVEFORM_PAYLOAD, kind_for
from ..phy.transmitter.dac import resolution
from ..precoders.shared_options import DEFAULTS
from ..sweeps.fingerprint import describe, fingerprint
from ..sweeps.labelled import LabelledPrecoder
from ..sweeps.loop_rows import Run, rows_of
from ..sweeps.result import SweepResult
from ..sweeps.storage import SavingPace, Storage, open_storage
from .testbed import ClosedLoop, SaturatedLoop, WaveformLoop, ideal_ber, loop_for
from .transmitter import TransmitterSettings


@dataclass(frozen=True)
class LoopSweep:
    """Each point is `draws` runs. They take the seeds from that of the `radios` on."""

    precoders: tuple[LabelledPrecoder, ...]
    snrs_db: tuple[float, ...]
    draws: int
    station: TransmitterSettings
    radios: dict[str, Any]  # the arguments of `simulated_radios`

    def run(self, output: str, overwrite: bool) -> SweepResult:
        """Saves as it goes, and resumes from what a sweep with equal settings has saved."""
        # What would fail in a later run fails here, before any work.
        for labelled in self.precoders:
            self._loop(labelled, self.snrs_db[0], 0)
        own_code = fingerprint([self.radios["model"], *(each.precoder for each in self.precoders)])
        result = SweepResult.empty(self._settings(), own_code.value)
        with open_storage(output, result, overwrite, own_code.unreadable) as storage:
            result = self._finish(storage.stored or result, storage)
            storage.save(result, plots=True)
        return result

    def _finish(self, start: SweepResult, storage: Storage) -> SweepResult:
        # Draws come first, so that an unfinished sweep has whole curves.
        jobs = list(itertools.product(range(self.draws), self.precoders, self.snrs_db))
        runs = [Run(**tally) for tally in start.tallies]

        def result() -> SweepResult:
            rows = rows_of(start.settings, runs)
            tallies = [run._asdict() for run in runs]
            return replace(start, rows=rows, tallies=tallies, complete=len(runs) == len(jobs))

        saving = SavingPace()
        with progress_bar(len(jobs), "runs", initial=len(runs)) as bar:
            for draw, labelled, snr_db in jobs[len(runs) :]:
                runs.append(self._measure(labelled, snr_db, draw))
                saving.if_due(lambda: storage.save(result(), plots=False))
                bar.update()
        return result()

    def _loop(self, labelled: LabelledPrecoder, snr_db: float, draw: int) -> ClosedLoop:
        options = self.station.options | {"algorithm": labelled.precoder} | labelled.shared
        radios = self.radios | {"snr_db": snr_db, "seed": self.radios["seed"] + draw}
        return loop_for(replace(self.station, options=options), **radios)

    def _measure(self, labelled: LabelledPrecoder, snr_db: float, draw: int) -> Run:
        loop = self._loop(labelled, snr_db, draw)
        seconds = loop.run_to_end()
        users = range(self.station.num_users)
        frame_length = loop.station.frame_length()
        statuses = [terminal.snapshot() for terminal in loop.terminals]
        ages = [loop.station.estimate_age(user, "mean") / frame_length for user in users]
        known_ages = [age for age in ages if not math.isnan(age)]
        run = Run(
            algorithm=labelled.label,
            snr_db=snr_db,
            seconds=seconds,
            vectors=(self.station.frames or 0) * frame_length,
            frames=sum(status.frames for status in statuses),
            lost_frames=sum(status.lost_frames for status in statuses),
            unserved_users=sum(not status.frames for status in statuses),
            estimate_age=float(np.mean(known_ages)) if known_ages else None,
        )
        if isinstance(loop, SaturatedLoop):
            return run._replace(goodput=float(np.nan_to_num(list(map(loop.goodput, users))).mean()))
        if isinstance(loop, WaveformLoop):
            errors_db = np.nan_to_num(list(map(loop.error_db, users)))
            return run._replace(sinr_db=-float(errors_db.mean()))
        options = labelled.shared | {"snr_db": snr_db}
        channel = loop.radios.channel()
        ideal = ideal_ber(channel, self.station.modulation, labelled.precoder, **options)
        return run._replace(
            bits=sum(status.bits for status in statuses),
            bit_errors=sum(status.bit_errors for status in statuses),
            ideal_ber=ideal(snr_db),
        )

    def _settings(self) -> dict[str, Any]:
        """Returns everything that the numbers depend on, as plain JSON values."""
        station = self.station
        kind = kind_for(station.modulation)
        radios = {name: describe(value) for name, value in self.radios.items() if name != "snr_db"}
        if log := radios["channel_log"]:
            with Path(log).expanduser().open("rb") as file:
                radios["channel_log"] = hashlib.file_digest(file, "sha256").hexdigest()
        settings = {
            "snr_db": self.snrs_db,
            "varied": {"snr_db": self.snrs_db},
            "num_users": [station.num_users],
            "num_antennas": [station.num_antennas],
            "csi_error": [0],
            "modulation": station.modulation,
            "algorithms": {
                each.label: describe(each.precoder) | describe(each.shared)
                for each in self.precoders
            },
            "closed_loop": {
                "measure": {ADAPTIVE_PAYLOAD: "goodput", WAVEFORM_PAYLOAD: "sinr_db"}.get(
                    kind, "ber"
                ),
                "draws": self.draws,
                "frames": station.frames,
                "oversampling": station.oversampling,
                **station.options,
            },
            "radios": radios,
            "conditions": {each.label: self._conditions(each) for each in self.precoders},
        }
        return json.loads(json.dumps(settings))

    def _conditions(self, labelled: LabelledPrecoder) -> list[str]:
        """Returns the terms on which a precoder competes, each of which may set it apart."""
        dac = labelled.dac()
        dacs = "Ideal DACs" if dac.is_ideal else f"DACs of {resolution(dac)}"
        if kind_for(self.station.modulation) is not ADAPTIVE_PAYLOAD:
            return [dacs]
        names, is_each_own = modulations_of(labelled.precoder, DEFAULTS.updated(labelled.shared))
        if is_each_own:
            return [dacs, "Modulation chosen for each user"]
        return [dacs, "Modulation chosen for all users at once" if names[1:] else "Only QPSK"]
