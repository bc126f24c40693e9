# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import shutil
import sys
import venv

import numpy as np
import pytest
from onebit_launcher.diagnosis import CONDA, PACKAGES, explain, shared_folder
from support import ROOT, command, run

DOCTOR = "import sys, onebit_launcher; sys.argv[1:] = ['doctor']; sys.exit(onebit_launcher.main())"
IMPORT = "from gnuradio import onebit"


def without(*names):
    return {name: value for name, value in os.environ.items() if name not in names}


def with_path(*folders):
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}


def assert_both_explain(cure, python=sys.executable, **keywords):
    doctor = run(python, "-c", DOCTOR, check=False, **keywords)
    assert doctor.returncode == 1
    assert cure in doctor.stdout
    assert cure in run(python, "-c", IMPORT, check=False, **keywords).stderr.splitlines()[-1]


def test_a_sound_installation_has_no_fault():
    assert command("doctor").stdout.count("ok  ") == (8 if CONDA else 7)


@pytest.mark.parametrize("line", ["doctor", "link --users 1 --antennas 2 --vectors 1"])
def test_a_home_in_which_no_flowgraph_can_start_is_named(line, tmp_path):
    (tmp_path / "file").touch()  # Not even root can make a folder in it.
    environment = {name: value for name, value in os.environ.items() if "XDG" not in name}
    done = command(line, check=False, env=environment | {"HOME": str(tmp_path / "file/home")})
    assert done.returncode == 1
    assert "set HOME to a folder that you can write" in done.stdout + done.stderr


def test_the_printed_paths_cure_a_module_and_blocks_that_grc_cannot_find():
    environment = without("PYTHONPATH", "GRC_BLOCKS_PATH")
    done = command("doctor", check=False, env=environment)
    cures = [line[line.index("export") :] for line in done.stdout.splitlines() if "FAULT" in line]
    assert (done.returncode, len(cures)) == (1, 2)
    run("sh", "-c", "; ".join([*cures, "gr-onebit doctor"]), env=environment)


def test_blocks_under_a_python_without_gnuradio_are_explained(tmp_path):
    venv.create(tmp_path)
    done = run(tmp_path / "bin/python", "-c", DOCTOR, check=False, env=with_path(PACKAGES))
    assert done.returncode == 1
    assert ("conda-forge gnuradio" if CONDA else "--system-site-packages") in done.stdout


def test_an_init_file_that_hides_gnuradio_is_found(tmp_path):
    shutil.copytree(PACKAGES / "gnuradio", tmp_path / "gnuradio")
    (tmp_path / "gnuradio/__init__.py").touch()
    assert_both_explain("__init__.py hides GNU Radio", env=with_path(tmp_path, PACKAGES))


def test_an_extension_built_for_another_python_is_explained(tmp_path):
    shutil.copytree(
        PACKAGES / "gnuradio", tmp_path / "gnuradio", ignore=shutil.ignore_patterns("*.so")
    )
    shutil.copytree(PACKAGES / "onebit_launcher", tmp_path / "onebit_launcher")
    assert_both_explain("was not built for", sys._base_executable, env=with_path(tmp_path))


def test_another_pybind11_is_explained(tmp_path):
    # Modules share their types under a name that holds pybind11's version and the compiler's.
    shutil.copytree(PACKAGES / "gnuradio", tmp_path / "gnuradio")
    (extension,) = (tmp_path / "gnuradio/onebit").glob("_streams.*.so")
    extension.write_bytes(extension.read_bytes().replace(b"11_internals_v", b"11_internals_w"))
    shutil.copytree(PACKAGES / "onebit_launcher", tmp_path / "onebit_launcher")
    environment = with_path(tmp_path) | {"LD_LIBRARY_PATH": str(shared_folder().parents[1] / "lib")}
    assert_both_explain("another pybind11 or compiler", sys._base_executable, env=environment)


@pytest.mark.skipif(bool(CONDA), reason="conda's GNU Radio takes NumPy 1 or 2")
def test_another_numpy_is_explained(tmp_path):
    (tmp_path / "numpy.py").write_text(f"__version__ = '{int(np.__version__[0]) + 1}.0.0'")
    done = run(sys.executable, "-c", DOCTOR, check=False, env=with_path(tmp_path, PACKAGES))
    assert f"hides NumPy {np.__version__}" in done.stdout
    assert "pip uninstall numpy" in explain(ImportError("numpy.core.multiarray failed to import"))


@pytest.fixture
def in_conda(tmp_path):
    """Runs a program under a Python that lies in a conda environment without Companion."""
    (tmp_path / "conda-meta").mkdir()
    start = f"import sys, gnuradio.gr; sys.base_prefix = '{tmp_path}'; "
    return lambda program: run(sys.executable, "-c", start + program, check=False, cold=True).stdout


def test_under_conda_the_systems_numpy_and_companion_are_no_measure(in_conda):
    report = in_conda("import numpy; numpy.__version__ = '9.0'; " + DOCTOR)
    assert "ok     NumPy 9.0" in report
    assert "note   for Companion and its windows: conda install -c conda-forge gnuradio" in report


def test_a_qwt_for_another_qt_is_found(in_conda, tmp_path):
    (tmp_path / "conda-meta/gnuradio-qtgui-3.10.11.json").write_text('{"depends": ["qt-main"]}')
    (tmp_path / "conda-meta/qwt-6.3.0.json").write_text('{"depends": ["qt6-main"]}')
    assert re.search("FAULT .*conda install -c conda-forge 'qwt=", in_conda(DOCTOR))


def test_under_conda_every_cure_is_condas(in_conda):
    program = """from onebit_launcher.diagnosis import explain
for fault in (
    ImportError("numpy.core.multiarray failed to import"),
    ImportError('referenced unknown base type "gr::block"'),
    ImportError("cannot import name 'uhd' from 'gnuradio'", name="gnuradio"),
    ModuleNotFoundError("No module named 'PyQt5'", name="PyQt5"),
):
    print(explain(fault))"""
    cures = re.findall("'conda install -c conda-forge (.*?)'", in_conda(program))
    assert cures == ["--force-reinstall numpy", "cxx-compiler pybind11", "gnuradio-uhd", "pyqt"]


def test_a_window_without_qt_is_explained():
    program = "import sys; sys.modules['PyQt5'] = None; " + DOCTOR.replace("doctor", "demo")
    done = run(sys.executable, "-c", program, check=False, env=os.environ | {"DISPLAY": ":9"})
    assert done.returncode == 2
    assert "the package PyQt5 is missing; install it" in done.stderr


@pytest.mark.timeout(300)
def test_a_cpp_program_finds_the_installed_library(tmp_path):
    prefix = shared_folder().parents[1]
    run(
        "cmake",
        "-S",
        ROOT / "examples/cpp",
        "-B",
        tmp_path,
        "-GNinja",
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    run("cmake", "--build", tmp_path)
    assert "the block agrees" in run(tmp_path / "onebit-example").stdout
