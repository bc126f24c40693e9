# SPDX-License-Identifier: GPL-3.0-or-later
from support import ROOT, run


def test_uninstall_leaves_what_it_did_not_install(tmp_path):
    prefix = tmp_path / "jos\u00e9/gnuradio/onebit"  # named like a folder of ours
    package = prefix / "lib/gnuradio/onebit"
    examples = prefix / "share/examples/onebit"
    ours = [prefix / "bin/gr-onebit", package / "__init__.py", package / "phy/__init__.py"]
    ours += [examples / "link.grc"]
    theirs = [prefix / "notes.txt", examples / "mine.grc"]
    for path in [*ours, *theirs, package / "phy/__pycache__/dac.pyc"]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    (tmp_path / "install_manifest.txt").write_text("\n".join(map(str, ours)), encoding="utf-8")
    run("cmake", "-P", ROOT / "cmake/Uninstall.cmake", cwd=tmp_path)
    assert {path for path in prefix.rglob("*") if path.is_file()} == set(theirs)
    assert not package.exists()
