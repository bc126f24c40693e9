# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the site's reference: Companion's help for each block, and the module's docstrings."""

import inspect
import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from gnuradio import onebit

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests/project"))
from interface import public_members  # noqa: E402


def write(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "blocks.md").write_text("\n\n".join(_blocks_page()))
    (folder / "python.rst").write_text("\n\n".join(_python_page()))


def _blocks_page() -> Iterator[str]:
    yield "# Blocks in Companion"
    blocks = [yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.block.yml")]
    blocks.sort(key=lambda block: (block["category"], block["label"]))
    for category, group in itertools.groupby(blocks, lambda block: block["category"]):
        yield f"## {category.partition('/')[2]}"
        for block in group:
            name = block["id"].removeprefix("onebit_")
            yield f"### {block['label']}"
            yield f"In Python: {{py:obj}}`{name} <gnuradio.onebit.{name}>`."
            yield from map(_as_markdown, block["documentation"].splitlines())
            yield _defaults(block["parameters"])


def _as_markdown(line: str) -> str:
    escaped = re.sub(r"([*_<\[`])", r"\\\1", line)
    return re.sub(r"^([A-Z][^.:]{0,45}):", r"**\1:**", escaped)


def _defaults(parameters: list[dict[str, Any]]) -> str:
    known = [f"{p['label']} `{p['default']}`" for p in parameters if p.get("default")]
    return f"**Defaults:** {', '.join(known)}." if known else ""


def _python_page() -> Iterator[str]:
    yield "Python module\n============="
    yield ".. currentmodule:: gnuradio.onebit"
    sections: dict[str, list[str]] = {"Functions": [], "Classes": [], "Blocks": []}
    for name in onebit.__all__:
        public = getattr(onebit, name)
        if not inspect.isclass(public):
            sections["Functions"].append(f".. autofunction:: {name}")
            continue
        methods = [member for member in public_members(public) if _is_method(public, member)]
        options = f"   :members: {', '.join(methods)}\n   :inherited-members:\n   :undoc-members:"
        entry = f".. autoclass:: {name}\n{options if methods else ''}"
        sections["Blocks" if name.islower() else "Classes"].append(entry)
    for title, entries in sections.items():
        yield f"{title}\n{'-' * len(title)}"
        yield from entries


def _is_method(kind: type, member: str) -> bool:
    return inspect.isroutine(getattr(kind, member))
