# SPDX-License-Identifier: GPL-3.0-or-later
"""Random problems, small flowgraphs and the command line, for the tests."""

import itertools
import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import psutil
import warm_start
from gnuradio import blocks, gr, onebit
from gnuradio.onebit import cli
from gnuradio.onebit.blocks.runtime.block import PythonBlock
from gnuradio.onebit.precoders.algebra import constraint_matrix
from gnuradio.onebit.sweeps.plan import Plan
from scipy import special
from threadpoolctl import threadpool_info

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FULL_SOAK = bool(os.environ.get("ONEBIT_FULL_SOAK"))
# What a simulated loop's buffers hold when a terminal is its slowest block, and one more.
BUFFERED_FRAMES = 12
NAMES = {2: "bpsk", 4: "qpsk", 8: "8psk", 16: "16psk", 32: "32psk", 64: "64psk"}


def gaussian(rng, *shape):
    values = np.empty(shape, "c8")
    for part in (values.real, values.imag):
        np.divide(rng.standard_normal(shape), np.sqrt(2), out=part)
    return values


def error_db(received, sent):
    """The difference's power against that of what was sent, with no fitting."""
    assert len(received) == len(sent)
    sent = np.asarray(sent, complex)
    return 10 * np.log10(np.sum(abs(received - sent) ** 2) / np.sum(abs(sent) ** 2))


def rayleigh(users, antennas, order, channels=1, vectors=1, seed=0):
    """H of shape (channels, users, antennas) and s of shape (channels, vectors, users)."""
    rng = np.random.default_rng(seed)
    phases = rng.integers(order, size=(channels, vectors, users)) / order
    return gaussian(rng, channels, users, antennas), np.exp(2j * np.pi * phases).astype("c8")


def exact_soft_bits(received, modulation, variance):
    exponents = -(abs(received[..., None] - modulation.points) ** 2) / variance
    ones = [
        np.arange(modulation.order) >> bit & 1 == 1 for bit in range(modulation.bits_per_symbol)
    ]
    return np.stack(
        [
            special.logsumexp(exponents[..., one], -1) - special.logsumexp(exponents[..., ~one], -1)
            for one in ones[::-1]
        ],
        axis=1,
    )


def random_symbols(name, *shape, seed=0):
    modulation = onebit.get_modulation(name)
    return modulation.map(np.random.default_rng(seed).integers(modulation.order, size=shape))


def mean_margin(H, s, modulation, algorithm="nl1p", **options):
    x = onebit.precode(H, s, modulation, algorithm, **options)
    return onebit.safety_margin(H, s, x, modulation).mean()


def assert_amp_is_no_worse(H, order, vectors):
    """Than the paper's NL1P, or at low effort than twice its errors where those can be counted."""
    _, s = rayleigh(*H.shape[1:], order, channels=len(H), vectors=vectors, seed=103)
    solutions = [
        onebit.precode(H, s, NAMES[order], name, **options)
        for name, options in (("nl1p", {"retry": False}), ("amp", {}), ("amp", {"effort": "low"}))
    ]
    for snr in (15, 25):
        nl1p, amp, low = (onebit.expected_ber(H, s, x, NAMES[order], snr) for x in solutions)
        assert amp <= nl1p
        assert low <= max(2 * nl1p, 1e-9)


def best_margins(H, s, order):
    """The optimum for each channel's first vector, by exhaustive search."""
    candidates = np.array(list(itertools.product([-1.0, 1.0], repeat=2 * H.shape[-1])))
    return np.array(
        [
            -(constraint_matrix(channel, symbols[0], order) @ candidates.T).max(axis=0).min()
            for channel, symbols in zip(H, s, strict=True)
        ]
    )


def is_one_bit(x):
    return x.dtype == np.complex64 and (abs(x.real) == 1).all() and (abs(x.imag) == 1).all()


class MatchedFilter(onebit.Precoder):
    def solve(self, problem):
        return problem.symbols @ problem.channel.conj()


def c32(matrix):
    return pmt.init_c32vector(matrix.size, matrix.ravel().tolist())


def tag(offset, key, value):
    value = c32(value) if isinstance(value, np.ndarray) else value
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def source(items, tags=(), repeat=False):
    kind = blocks.vector_source_b if items.dtype == np.uint8 else blocks.vector_source_c
    return kind(items.ravel().tolist(), repeat, items.shape[1], list(tags))


@contextmanager
def limit_chunks(chunk, *chain):
    """Caps each block's calls, which run(chunk) does not, and checks what Python blocks saw."""
    offered = []
    for block in chain:
        if isinstance(block, gr.hier_block2):
            continue
        block.set_max_noutput_items(chunk)
        if isinstance(block, PythonBlock):
            name = "general_work" if isinstance(block, gr.basic_block) else "work"

            def watched(inputs, outputs, work=getattr(block, name), least=block.output_multiple):  # noqa: B008
                # The scheduler gives a sink all that there is.
                inputs = inputs if outputs else [items[:chunk] for items in inputs]
                offered.append(len((outputs or inputs)[0]) <= max(chunk, least()))
                return work(inputs, outputs)

            setattr(block, name, watched)
    yield
    assert all(offered)
    assert offered or not any(isinstance(block, PythonBlock) for block in chain)


def stream(items, *chain, tags=(), chunk=10_000, dtype=np.complex64):
    """Sends items through blocks. Returns the output items and their tags."""
    width = chain[-1].output_signature().sizeof_stream_item(0) // np.dtype(dtype).itemsize
    sink = (blocks.vector_sink_b if dtype == np.uint8 else blocks.vector_sink_c)(width)
    graph = gr.top_block()
    graph.connect(source(items, tags), *chain, sink)
    with limit_chunks(chunk, *chain):
        graph.run()
    return np.array(sink.data(), dtype=dtype).reshape(-1, width), sink.tags()


def offsets(tags, key):
    return [found.offset for found in tags if str(found.key) == key]


def matrices(tags, key, *shape):
    values = [pmt.c32vector_elements(found.value) for found in tags if str(found.key) == key]
    return np.array(values, dtype=np.complex64).reshape(-1, *shape)


def logged_warnings(capfd):
    """Those since the last call, without GNU Radio's remarks on its buffers."""
    lines = "".join(capfd.readouterr()).splitlines()
    remarks = re.compile("allocate_buffer|max output buffer set")
    return [line for line in lines if ":warning:" in line and not remarks.search(line)]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def run(*command, check=True, input=None, cold=False, **keywords):
    """Runs a program to its end. A `cold` one does its own imports, as a test of memory needs."""
    words = [str(word) for word in command]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    if input is not None:
        pipes["stdin"] = subprocess.PIPE
    with (subprocess if cold else warm_start).Popen(
        words, text=True, **pipes, **keywords
    ) as process:
        try:
            outputs = process.communicate(input, timeout=400)
        finally:
            process.kill()
    done = subprocess.CompletedProcess(words, process.returncode, *outputs)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def command(line, *more, **keywords):
    return run("gr-onebit", *line.split(), *more, **keywords)


def command_json(line, *more):
    return json.loads(command(line, *more, "--json").stdout)


def ber_rows(line, folder):
    """The rows of `gr-onebit ber`, run in this process, where `unplotted_sweeps` holds."""
    assert cli.main(["ber", *line.split(), "--workers=1", f"--output={folder}/run"]) == 0
    return onebit.load_sweep(folder / "run.json").rows


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def own_megabytes(pid=None):
    """A process's memory without its libraries' pages, which the host drops and reads again."""
    memory = psutil.Process(pid).memory_info()
    return (memory.rss - memory.shared) / 1e6


def peak_megabytes(line):
    """A command's output and its largest resident memory."""
    program = (
        f"from gnuradio.onebit.cli import main; main({line.split()}); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    output = run(sys.executable, "-c", program, cold=True).stdout
    return output, int(output.split()[-1]) * 1024 / 1e6


def on_a_virtual_screen(*command, size="1366x768", **keywords):
    server = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", f"{size}x24"]
    with subprocess.Popen(server, stdout=subprocess.PIPE, text=True) as screen:
        try:
            display = {"DISPLAY": f":{int(screen.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
            home = {"XDG_CONFIG_HOME": str(keywords["cwd"])}
            return run(*command, env=os.environ | display | home, **keywords)
        finally:
            screen.terminate()


SMALL = {"num_users": 4, "num_antennas": 16, "snr_db": [5, 15], "num_workers": 1}


def small_sweep(algorithms="nl1p", **settings):
    return onebit.sweep(algorithms, **SMALL | {"max_errors": 0, "max_vectors": 500} | settings)


def numbers(result):
    """A sweep's rows without the precoders' times, which no two runs share."""
    return [row | {"seconds_per_vector": None} for row in result.rows]


def sweep_plan(algorithms, **settings):
    """The plan that `sweep` makes of these arguments."""
    with (
        mock.patch.object(Plan, "of", side_effect=InterruptedError) as spy,
        suppress(InterruptedError),
    ):
        onebit.sweep(algorithms, **settings)
    return Plan.of(*spy.call_args.args, **spy.call_args.kwargs)
