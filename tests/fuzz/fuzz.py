# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzes one of fuzz_targets.py: fuzz.py TARGET FOLDER [libFuzzer's flags]."""

import sys
import warnings
from pathlib import Path

import atheris

sys.path.append(str(Path(__file__).parent.parent))

if __name__ == "__main__":
    with atheris.instrument_imports(include=["gnuradio"]):
        import fuzz_targets

    target, folder, *flags = sys.argv[1:]
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(fuzz_targets.SEEDS):
        Path(folder, f"seed-{number}").write_bytes(seed)
    warnings.simplefilter("error")
    line = [
        sys.argv[0],
        folder,
        f"-artifact_prefix={folder}-",
        "-max_len=512",
        "-len_control=0",
        *flags,
    ]
    atheris.Setup(line, fuzz_targets.TARGETS[target])
    atheris.Fuzz()
