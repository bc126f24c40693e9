# SPDX-License-Identifier: GPL-3.0-or-later
"""What scripts/run does before it builds, with stand-ins for apt and for conda's records."""

import os
import re
import shutil
import tomllib

import pytest
import yaml
from gnuradio import onebit
from support import ROOT, run

TOOLS = ["awk", "basename", "cksum", "cut", "dirname", "sed"]
PACKAGES = [
    re.match(r"[\w-]+", line)[0]
    for line in yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
]


def refusal(folder, programs, **environment):
    for name in TOOLS:
        (folder / name).symlink_to(shutil.which(name))
    for name, script in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    environment |= {"PATH": str(folder), "ONEBIT_BUILD_DIR": str(folder / "build")}
    # A copy, whose search for a Python with GNU Radio finds none.
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    shutil.copy(ROOT / "environment.yml", folder)
    (folder / "scripts/find-python").write_text("#!/bin/sh\nexit 1\n")
    done = run(shutil.which("bash"), folder / "scripts/run", check=False, env=environment)
    assert done.returncode == 1 and not (folder / "build").exists()
    return done.stderr


@pytest.mark.skipif(not shutil.which("dpkg"), reason="only dpkg compares Debian's versions")
@pytest.mark.parametrize(
    ("gnuradio", "python"), [("3.10.1.1-2", "3.12.3"), ("3.10.7", "3.10.6-1"), ("(none)", "3.12")]
)
def test_where_apt_cannot_serve_it_says_how_to_use_conda(gnuradio, python, tmp_path):
    programs = {
        "apt-cache": f'[ $2 = gnuradio ] && v="{gnuradio}" || v={python}; echo "  Candidate: $v"',
        "apt-get": 'echo "apt-get $*" >&2',
        "sudo": '"$@"',
        "dpkg": f'exec {shutil.which("dpkg")} "$@"',
    }
    said = refusal(tmp_path, programs)
    assert f"conda env create -f {tmp_path}/environment.yml" in said
    assert re.findall("apt-get.*", said) == ["apt-get -qq update"]


def test_without_apt_it_says_so_too(tmp_path):
    assert "conda env create" in refusal(tmp_path, {})


def test_an_active_conda_environment_is_told_what_it_lacks(tmp_path):
    (tmp_path / "conda-meta").mkdir()
    for name in set(PACKAGES) - {"gnuradio", "qwt", "libhwy", "scipy"}:
        (tmp_path / f"conda-meta/{name}-1.0-h0_0.json").touch()
    said = refusal(tmp_path, {}, CONDA_PREFIX=os.fspath(tmp_path))
    assert said.endswith("conda install -c conda-forge libhwy scipy\n")


def test_every_description_of_the_package_agrees():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    recipe = (ROOT / ".conda/recipe/meta.yaml").read_text().partition("  run:")[2]
    for name in (name.replace("matplotlib", "matplotlib-base") for name in needed):
        assert name in PACKAGES and f"- {name}\n" in recipe
    for name in ("MANIFEST.yml", "CITATION.cff"):
        assert yaml.safe_load((ROOT / name).read_text())["version"] == onebit.__version__
