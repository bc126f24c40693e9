# SPDX-License-Identifier: GPL-3.0-or-later
"""From a failed import to its cause and cure, and where this installation lies."""

import sys
from pathlib import Path

PACKAGES = Path(__file__).resolve().parent.parent
NUMPY_CURE = "remove pip's NumPy with 'pip uninstall numpy', which uncovers the system's"
_REBUILD = "build gr-onebit again in an empty build folder"


class InstallationError(ImportError):
    """An import error whose message already gives the cause and the cure."""


def shared_folder() -> Path:
    """The share/gnuradio that was installed with these packages, under whatever prefix."""
    for prefix in PACKAGES.parents:
        if (prefix / "share/gnuradio/examples/onebit").is_dir():
            return prefix / "share/gnuradio"
    raise ValueError("the GRC blocks and examples were not installed; install gr-onebit again")


def explain(fault: BaseException) -> str:
    """One line."""
    if isinstance(fault, InstallationError):
        return str(fault)
    text = " ".join(f"{fault} {fault.__cause__ or ''}".split())
    missing = getattr(fault, "name", None) or ""
    if "unknown base type" in text:
        return (
            "gr-onebit was built with another pybind11 or compiler than GNU Radio; "
            f"{_REBUILD}, with the system's g++ and pybind11-dev"
        )
    if "numpy" in text.lower() and not isinstance(fault, ModuleNotFoundError):
        return f"this NumPy is not the one that GNU Radio was built with; {NUMPY_CURE}"
    if "cannot open shared object" in text or "undefined symbol" in text:
        return f"a library has changed since gr-onebit was built ({text}); {_REBUILD}"
    if "_native" in text:
        return f"gr-onebit was not built for {sys.executable}; {_REBUILD}"
    if missing.startswith("gnuradio") or "'gnuradio" in text:
        return _missing_part_of_gnuradio()
    if isinstance(fault, ModuleNotFoundError):
        package = missing.partition(".")[0]
        return (
            f"the package {package} is missing; install it, as with 'apt install python3-{package}'"
        )
    return f"gr-onebit cannot be imported ({text}); {_REBUILD}"


def _missing_part_of_gnuradio() -> str:
    package = sys.modules.get("gnuradio")
    first = getattr(package, "__file__", None)
    if first and not (Path(first).parent / "gr").is_dir():
        return f"{first} hides GNU Radio; remove that file"
    if "gnuradio.gr" in sys.modules:
        return f"gr-onebit is outside this Python's path; export PYTHONPATH={PACKAGES}"
    return (
        f"{sys.executable} cannot import GNU Radio; install the package gnuradio and use "
        "/usr/bin/python3, or a venv made by '/usr/bin/python3 -m venv --system-site-packages'"
    )
