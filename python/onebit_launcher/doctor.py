# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks for the usual faults of an installation, and prints their cures."""

import importlib.util
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from .diagnosis import (
    CONDA,
    HOME_CURE,
    INSTALLER,
    NUMPY_CURE,
    PACKAGES,
    built_with_blocks,
    explain,
    needs_gnuradio,
    shared_folder,
    why_no_blocks,
)

_GRC_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
offered = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
taken = offered.keys() & inspect.signature(Config).parameters.keys()
print(*Config(**{name: offered[name] for name in taken}).block_paths, sep="\\n")
"""
_FLOWGRAPH = """
from gnuradio import blocks, gr
graph = gr.top_block()
graph.connect(blocks.null_source(1), blocks.head(1, 1), blocks.null_sink(1))
try:
    graph.run()
    print("ran")
except Exception as fault:
    print(*str(fault).split())
"""


class _Fault(Exception):
    """A fault in the installation, whose text is the cause and the cure."""


def examine() -> int:
    """Checks the installation, and returns the exit status: 1 if anything is wrong."""
    package = str(PACKAGES / "gnuradio/onebit")
    if built_with_blocks(package):
        # Each of the first three needs those before it.
        sound = all(map(_report, (_numpy, _gnuradio, _onebit)))
        # conda has Companion as a package of its own, which a program can do without.
        has_companion = not CONDA or (CONDA / "bin/grcc").exists()
        companion = (_grc_python, _grc_blocks) if has_companion else ()
        plots = (_conda_plots,) if _conda_record("gnuradio-qtgui") else ()
        sound = sound and all([*map(_report, (_flowgraph, _python_path, *companion, *plots))])
        if not has_companion:
            print(f"note   for Companion and its windows: {INSTALLER} gnuradio")
    else:
        sound = all(map(_report, (_onebit, _python_path)))
        print(f"note   {needs_gnuradio('a block', why_no_blocks(package))}")
    if importlib.util.find_spec("distributed") is None:
        installer = INSTALLER if CONDA else "pip install"
        print(f"note   for sweeps on a cluster: {installer} distributed")
    return 0 if sound else 1


def _report(check: Callable[[], str]) -> bool:
    try:
        print(f"ok     {check()}")
        return True
    except (_Fault, ValueError) as fault:
        print(f"FAULT  {fault}")
    except Exception as fault:  # A broken extension module can raise anything.
        print(f"FAULT  {explain(fault)}")
    return False


def _ask(python: str, program: str, *flags: str) -> str | None:
    """Returns what a fresh interpreter prints, with the user's environment and not our paths."""
    done = subprocess.run([python, *flags, "-c", program], capture_output=True, text=True, cwd="/")
    return done.stdout.strip() if done.returncode == 0 else None


def _grc_interpreter() -> str:
    if CONDA:  # The grcc on PATH may be that of another GNU Radio.
        return str(CONDA / "bin/python")
    compiler = shutil.which("grcc")
    if compiler is None:
        raise _Fault("GNU Radio Companion is not on PATH; install the package gnuradio")
    return Path(compiler).read_text().partition("\n")[0].removeprefix("#!").split()[-1]


def _numpy() -> str:
    if (
        importlib.util.find_spec("gnuradio") is None
        or importlib.util.find_spec("gnuradio.gr") is None
    ):
        return _gnuradio()
    import numpy

    if CONDA:  # Its GNU Radio takes NumPy 1 or 2.
        return f"NumPy {numpy.__version__}"
    system = _ask(_grc_interpreter(), "import numpy; print(numpy.__version__)", "-I")
    if system and system.partition(".")[0] != numpy.__version__.partition(".")[0]:
        raise _Fault(
            f"NumPy {numpy.__version__} in {Path(numpy.__file__).parent} hides NumPy {system}, "
            f"which GNU Radio was built with; {NUMPY_CURE}"
        )
    return f"NumPy {numpy.__version__}"


def _gnuradio() -> str:
    from gnuradio import gr

    return f"GNU Radio {gr.version()}, under {sys.executable}"


def _onebit() -> str:
    from gnuradio import onebit

    if onebit.precode([[1 - 1j]], [1], "qpsk").tolist() != [1 + 1j]:
        raise _Fault("the solver gives a wrong result; set ONEBIT_INSTRUCTION_SET=portable")
    return f"gr-onebit {onebit.__version__} in {PACKAGES}, solving on {onebit.instruction_set()}"


def _flowgraph() -> str:
    # GNU Radio's remarks come before the last line.
    outcome = (_ask(sys.executable, _FLOWGRAPH) or "it crashed").splitlines()[-1]
    if outcome != "ran":
        raise _Fault(f"no flowgraph can start ({outcome}); {HOME_CURE}")
    return "a flowgraph runs"


def _imports_this_copy(python: str, who: str) -> str:
    found = _ask(python, "from gnuradio import onebit; print(onebit.__file__)")
    if found is None or not Path(found).resolve().is_relative_to(PACKAGES):
        sees = f"imports another copy, {found}" if found else "cannot import gnuradio.onebit"
        raise _Fault(f"{who} {sees}; export PYTHONPATH={PACKAGES}:$PYTHONPATH")
    return f"{who} imports it"


def _python_path() -> str:
    return _imports_this_copy(sys.executable, sys.executable)


def _grc_python() -> str:
    return _imports_this_copy(_grc_interpreter(), "GNU Radio Companion's Python")


def _grc_blocks() -> str:
    folder = shared_folder() / "grc/blocks"
    searched = (_ask(_grc_interpreter(), _GRC_PATHS) or "").splitlines()
    if not any(folder.is_relative_to(Path(path).resolve()) for path in searched):
        raise _Fault(
            "GNU Radio Companion does not find the blocks; "
            f"export GRC_BLOCKS_PATH={folder}:$GRC_BLOCKS_PATH"
        )
    return "GNU Radio Companion finds the blocks"


def _conda_record(package: str) -> str:
    """Returns what conda has noted of an installed package, or ""."""
    records = CONDA.glob(f"conda-meta/{package}-[0-9]*.json") if CONDA else ()
    return "".join(record.read_text() for record in records)


def _conda_plots() -> str:
    if ("qt6-main" in _conda_record("qwt")) != ("qt6-main" in _conda_record("gnuradio-qtgui")):
        raise _Fault(
            "this qwt is for another Qt than GNU Radio, whose own plots would crash; "
            f"{INSTALLER} 'qwt=6.3.0=*_0'"
        )
    return "qwt and GNU Radio's plots are for the same Qt"
