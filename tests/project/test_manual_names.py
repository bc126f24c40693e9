# SPDX-License-Identifier: GPL-3.0-or-later
"""What the manual names exists, and its command lines run. That is the interface that we keep."""

import ast
import functools
import re
import shlex

import interface
import numpy as np
import pytest
import yaml
from gnuradio import onebit
from gnuradio.onebit.channels.files.sounding_log import Report, SoundingLog
from gnuradio.onebit.cli import make_parser
from scipy.io import savemat
from support import PAGES, ROOT, gaussian, run

# Of GNU Radio, Python, pip, Debian, and the tools whose files we read.
FOREIGN = {
    *("cc_decoder", "rev_pack", "rev_unpack", "pre_diff_code", "grcc", "unlock"),
    *("stop", "help", "find_package", "distributed", "ipykernel", "pandas", "--config-settings"),
    *("--system-site-packages", "imag", "real", "file", "null", "i", "j", "y", "uninstall"),
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def spans(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return re.findall(r"`([^`]+)`", prose)


def command_lines(page):
    """The words after `gr-onebit` in each line of a shell example."""
    shell = "".join(re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL))
    lines = re.findall(r"gr-onebit ([^&\n]*)", shell.replace("\\\n", ""))
    return [shlex.split(line, comments=True) for line in lines]


def texts(*patterns):
    return [path.read_text() for pattern in patterns for path in ROOT.glob(pattern)]


@functools.cache
def public_words():
    """Members and their parameters, and the texts that the code takes or gives, such as keys."""
    words = set(onebit.algorithms()) | set(interface.commands())
    for name, public in interface.members():
        words |= {name, *interface.parameters(public)}
    for source in texts("python/**/*.py"):
        nodes = ast.walk(ast.parse(source))
        words |= {node.value for node in nodes if isinstance(node, ast.Constant)}
    for source in texts("lib/blocks/*.*"):
        words |= set(re.findall(r'"(\w+)"', source))
    return words | set(re.findall(r"^(\w+) = ", *texts("pyproject.toml"), re.MULTILINE))


@functools.cache
def source_words():
    sources = texts("python/**/*.py", "lib/**/*.*", "include/**/*.h", "pyproject.toml")
    return set(re.findall(r"\w+", "".join(sources))) | {path.name for path in ROOT.iterdir()}


@functools.cache
def example_flags():
    blocks = [block for text in texts("examples/*.grc") for block in yaml.safe_load(text)["blocks"]]
    names = [block["name"] for block in blocks if block["id"] == "parameter"]
    return {"--" + name.replace("_", "-") for name in names}


def missing_names(span, known):
    if span.startswith("--"):
        flags = re.findall(r"(?<!\S)--[\w-]+", span)
        return set(flags) - interface.flags() - example_flags() - FOREIGN
    if found := re.fullmatch(r"([A-Z]\w+[a-z]|[a-z]\w*)\((.*)\)", span):
        callables = [public for name, public in interface.members() if name == found[1]]
        if not callables:
            return {found[1]} - FOREIGN
        taken = set().union(*map(interface.parameters, callables))
        return set(re.findall(r"(\w+)=", found[2])) - taken
    if found := re.fullmatch(r"([a-z]\w*)( ?= ?.*)?", span):
        return {found[1]} - known - FOREIGN
    if re.fullmatch(r"(tests|scripts|lib|python|include|grc|examples)/[\w/.*-]+", span):
        return set() if any(ROOT.glob(span)) else {span}
    if span.endswith((".grc", ".ipynb")):
        return set() if (ROOT / "examples" / span).exists() else {span}
    return set()


@each_page
def test_every_name_exists(page):
    known = public_words()
    if page.name == "architecture.md":  # It describes the inside too.
        known = known | source_words()
    assert set().union(*(missing_names(span, known) for span in spans(page))) == set()


@pytest.mark.parametrize(
    "span", ["--gone", "gone()", "gone", "gone=1", "load_sweep(gone=1)", "tests/gone", "gone.grc"]
)
def test_a_name_that_is_gone_is_noticed(span):
    assert missing_names(span, public_words())


@each_page
def test_every_command_line_is_understood(page):
    names = "|".join(interface.commands())
    quoted = [span for span in spans(page) if re.match(f"gr-onebit ({names}) ", span)]
    # Capitals stand for the reader's numbers.
    lines = [re.sub(r" [A-Z]\b", " 2", span).split()[1:] for span in quoted]
    for words in [*lines, *command_lines(page)]:
        make_parser().parse_args(words)


# These commands end by themselves, and sooner with a flag. Other tests run the services.
SHORTENED = {
    "link": "--vectors=600",
    "testbed": "--frames=40",
    "ber": "--max-vectors=10 --workers=1",
}
FINITE = [words for page in PAGES for words in command_lines(page) if words[0] in SHORTENED]


@pytest.mark.parametrize("words", FINITE, ids=" ".join)
def test_a_command_line_runs(words, tmp_path):
    savemat(tmp_path / "H.mat", {"H": gaussian(np.random.default_rng(0), 5, 16, 128)})
    (tmp_path / "mine.py").write_text(
        "from gnuradio import onebit\n"
        "class MyPrecoder(onebit.Precoder):\n"
        "    def solve(self, problem):\n"
        "        return problem.symbols @ problem.channel.conj()\n"
    )
    if "lab.h5" in words:
        log = SoundingLog(
            tmp_path / "lab.h5", 2, 8, frame_length=2560, symbol_rate=250e3, frequency=0
        )
        for user, row in enumerate(10 * gaussian(np.random.default_rng(0), 2, 8)):
            log.add(Report(0, 0.0, user, row))
        log.close()
    assert run("gr-onebit", *words, *SHORTENED[words[0]].split(), cwd=tmp_path).stdout
