# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the cause and the cure of a failed import, and finds where this installation lies."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

PACKAGES = Path(__file__).resolve().parent.parent
# The environment, if this Python is conda's or a venv of it.
CONDA = Path(sys.base_prefix) if Path(sys.base_prefix, "conda-meta").is_dir() else None
HOME_CURE = "GNU Radio keeps files under HOME, so set HOME to a folder that you can write"
_REBUILD = "build gr-onebit again in an empty build folder"

if CONDA:
    INSTALLER = "conda install -c conda-forge"
    NUMPY_CURE = f"let conda put its own back, with '{INSTALLER} --force-reinstall numpy'"
    _TOOLS = f"in the active environment after '{INSTALLER} cxx-compiler pybind11'"
    _GNURADIO_CURE = f"install the package with '{INSTALLER} gnuradio', and gr-onebit again"
else:
    INSTALLER = "apt install"
    NUMPY_CURE = "remove pip's NumPy with 'pip uninstall numpy', which uncovers the system's"
    _TOOLS = "with the system's g++ and pybind11-dev"
    _GNURADIO_CURE = (
        "install the package gnuradio, and gr-onebit for /usr/bin/python3 or in a venv made by "
        "'/usr/bin/python3 -m venv --system-site-packages'"
    )
_NO_GNURADIO = f"{sys.executable} cannot import GNU Radio; {_GNURADIO_CURE}"


class InstallationError(ImportError):
    """An import error whose message already gives the cause and the cure."""


def shared_folder() -> Path:
    """Returns the share/gnuradio that was installed with these packages, under any prefix."""
    for prefix in PACKAGES.parents:
        if (prefix / "share/gnuradio/examples/onebit").is_dir():
            return prefix / "share/gnuradio"
    raise ValueError("the GRC blocks and examples were not installed; install gr-onebit again")


def built_with_blocks(package: str) -> bool:
    return any(Path(package).glob("_streams.*.so"))


def why_no_blocks(package: str) -> str:
    """Returns why this package's blocks cannot work, or "". A broken GNU Radio raises."""
    if not any(Path(folder, "gr").is_dir() for folder in _gnuradio_folders()):
        return _NO_GNURADIO
    if not built_with_blocks(package):
        return (
            "this gr-onebit was built without it; install it again from its source, "
            "with 'pip install --force-reinstall --no-deps --no-cache-dir'"
        )
    import gnuradio.gr  # noqa: F401

    return ""


def _gnuradio_folders() -> list[Path]:
    """Lists the folders of the package gnuradio, also those that a stray __init__.py hides."""
    searched = getattr(sys.modules.get("gnuradio"), "__path__", [])
    return [*map(Path, searched), *(Path(entry, "gnuradio") for entry in sys.path)]


def needs_gnuradio(what: str, cause: str) -> InstallationError:
    return InstallationError(f"{what} needs GNU Radio, but {cause}")


def stand_in(name: str, cause: str) -> type:
    """Returns a class that takes the place of a block that cannot be made here."""

    def refuse(*arguments: Any, **keywords: Any) -> NoReturn:
        raise needs_gnuradio(f"onebit.{name}", cause)

    return type(name, (), {"__new__": refuse, "__doc__": str(needs_gnuradio(name, cause))})


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, SystemError) as fault:
        raise InstallationError(explain(fault)) from fault


def explain(fault: BaseException) -> str:
    """Returns the cause of a failed import and its cure, in one line."""
    if isinstance(fault, InstallationError):
        return str(fault)
    text = " ".join(f"{fault} {fault.__cause__ or ''}".split())
    missing = getattr(fault, "name", None) or ""
    if "unknown base type" in text:
        cause = "gr-onebit was built with another pybind11 or compiler than GNU Radio"
        return f"{cause}; {_REBUILD}, {_TOOLS}"
    if "numpy" in text.lower() and not isinstance(fault, ModuleNotFoundError):
        return f"this NumPy is not the one that GNU Radio was built with; {NUMPY_CURE}"
    if "cannot open shared object" in text or "undefined symbol" in text:
        return f"a library has changed since gr-onebit was built ({text}); {_REBUILD}"
    if "_native" in text or "_streams" in text:
        return f"gr-onebit was not built for {sys.executable}; {_REBUILD}"
    if part := re.search(r"name '(uhd|soapy|zeromq|qtgui)' from 'gnuradio'", text):
        package = f"gnuradio-{part[1]}" if CONDA else "gnuradio"
        return f"this GNU Radio has no {part[1]}; install it, as with '{INSTALLER} {package}'"
    if missing.startswith("gnuradio") or "'gnuradio" in text:
        return _missing_part_of_gnuradio()
    if isinstance(fault, ModuleNotFoundError):
        module = missing.partition(".")[0]
        return f"the package {module} is missing; install it, as with '{installing(module)}'"
    return f"gr-onebit cannot be imported ({text}); {_REBUILD}"


def installing(module: str) -> str:
    """Returns the command that brings a Python module."""
    name = module.lower()
    package = name.replace("pyqt5", "pyqt") if CONDA else f"python3-{name}"
    return f"{INSTALLER} {package}"


def _missing_part_of_gnuradio() -> str:
    package = sys.modules.get("gnuradio")
    first = getattr(package, "__file__", None)
    if first and not (Path(first).parent / "gr").is_dir():
        return f"{first} hides GNU Radio; remove that file"
    if "gnuradio.gr" in sys.modules:
        return f"gr-onebit is outside this Python's path; export PYTHONPATH={PACKAGES}"
    return _NO_GNURADIO
