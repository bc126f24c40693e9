# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the simulated link as a GNU Radio flowgraph and count its errors or its distortion."""

import argparse
import sys
from functools import partial
from typing import Any

from .. import algorithms, instruction_set
from .._support.progress import progress_bar
from ..phy.batch import SignalFormat
from ..phy.modulation import get_modulation_or_waveform
from ..phy.settings import USUAL_VECTORS, LinkSettings
from ..precoders.registry import default_algorithm
from . import amplifier_flags, options
from .output import add_json, header, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = LinkSettings()
    add = partial(options.add, parser)
    options.add_link_size(parser, ", or waveform for Gaussian signals")
    add("--snr", float, default.snr_db, "1 / noise variance, in dB")
    meaning = "or module.Class; options follow as in amp:effort=high:polish"
    usual = "(default: nl1p for PSK, amp for QAM, fit for a waveform or more bits)"
    parser.add_argument("--algorithm", help=f"{', '.join(algorithms())}, {meaning} {usual}")
    usual = f"(default: {USUAL_VECTORS}, or more for a waveform with taps or a bandwidth)"
    parser.add_argument("--vectors", type=options.count, help=f"symbol vectors to send {usual}")
    add("--max-errors", options.count, 0, "stop at this many bit errors; 0 never does")
    add("--csi-error", float, default.csi_error, "share of the estimate that is error, 0 to 1")
    add("--threads", int, default.num_threads, "of the precoder; 0 uses all cores")
    options.add_extensions(parser)
    add_json(parser)
    amplifier_flags.add(parser)
    options.add_channel(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..flowgraphs.link import Link
    from ..flowgraphs.waveform_link import WaveformLink

    if arguments.algorithm is None:
        signal = SignalFormat.of(arguments.modulation, arguments.subcarriers)
        arguments.algorithm = default_algorithm(signal, arguments.bits)
    algorithm, algorithm_options = options.algorithm(arguments.algorithm)
    settings = LinkSettings(
        **options.link_settings(arguments),
        snr_db=arguments.snr,
        algorithm=algorithm,
        vectors=arguments.vectors,
        model=options.channel_model(arguments, arguments.users, arguments.antennas),
        amplifier=amplifier_flags.amplifier(arguments),
        num_threads=arguments.threads,
        options=algorithm_options,
    )
    is_waveform = get_modulation_or_waveform(settings.modulation).is_waveform
    link = (WaveformLink if is_waveform else Link)(settings)
    arguments.coherence = link.receiver.coherence
    arguments.vectors = link.wanted_vectors
    if arguments.coherence < link.signal.least_coherence:
        cure = f"raise --coherence to {link.signal.usual_coherence} or more"
        print(f"each new channel spoils many samples; {cure}", file=sys.stderr)
    with progress_bar(arguments.vectors, "vectors") as bar:
        seconds = link.run_to_end(lambda vectors: bar.update(vectors - bar.n))

    counter = link.counter
    if (
        counter.vectors() < arguments.vectors
        and not 0 < settings.max_errors <= counter.bit_errors()
    ):
        raise RuntimeError(
            f"the link ended after {counter.vectors():,} of {arguments.vectors:,} vectors"
        )
    results = {
        **header(arguments),
        "instruction_set": instruction_set(),
        **(_distortion if is_waveform else _errors)(link),
        "vectors": counter.vectors(),
        "seconds": seconds,
        "vectors_per_second": counter.vectors() / seconds,
    }
    lines = [_HEADING, _DISTORTION if is_waveform else _ERRORS, _RATE]
    if "aclr_db" in results:
        lines.insert(2, _LEAKAGE)
    if results.get("mean_margin") is not None:
        lines.insert(2, _MARGIN)
    if link.receiver.name:
        results["qam_scale"] = link.receiver.name
        lines.insert(1, _SCALE)
    report(arguments, results, "\n".join(lines).format(**results, link=arguments))
    return 0


def _errors(link: Any) -> dict[str, Any]:
    counter = link.counter
    return {
        "ber": counter.ber(),
        "ber_interval": counter.interval(),
        "bit_errors": counter.bit_errors(),
        "bits": counter.bits(),
        "ser": counter.ser(),
        "user_ber": counter.user_ber().tolist(),
        # The precoder measures it, and knows of no amplifier.
        "mean_margin": None if link.has_amplifier else link.precoder.mean_margin(),
    }


def _distortion(link: Any) -> dict[str, Any]:
    leakage = {"aclr_db": link.leakage.aclr_db()} if link.leakage else {}
    return {
        "evm": link.noiseless.evm(),
        "sdr_db": link.noiseless.sinr_db(),
        "user_evm": link.noiseless.user_evm().tolist(),
        "sinr_db": link.counter.sinr_db(),
        **leakage,
    }


_HEADING = """\
{link.algorithm}: {link.users} users, {link.antennas} antennas, {link.modulation}, \
{link.snr:g} dB"""
_SCALE = "QAM scale    {qam_scale}"
_ERRORS = """\
BER          {ber:.2e}  (95% interval {ber_interval[0]:.2e} to {ber_interval[1]:.2e}; \
{bit_errors:,} errors in {bits:,} bits)"""
_MARGIN = "mean margin  {mean_margin:.3f}"
_DISTORTION = """\
distortion   {sdr_db:.1f} dB below the signal  (EVM {evm:.1%})
with noise   {sinr_db:.1f} dB"""
_LEAKAGE = "ACLR         {aclr_db:.1f} dB"
_RATE = "rate         {vectors_per_second:,.0f} vectors/s on {instruction_set}"
