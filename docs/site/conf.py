# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for `scripts/docs`. The README is the front page, and gives the menu."""

import re
import sys
from pathlib import Path
from typing import Any

from gnuradio import onebit

sys.path.append(str(Path(__file__).parent))
import reference

project = "gr-onebit"
release = onebit.__version__
copyright = "gr-onebit contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["index.md", "CHANGELOG.md", "docs/*.md", "reference/*"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
default_role = "literal"
autodoc_typehints = "none"
add_module_names = False
napoleon_use_ivar = True
html_theme = "furo"
html_title = f"gr-onebit {release}"
html_copy_source = False


def _add_menu(app: Any, name: str, source: list[str]) -> None:
    if name != "index":
        return
    groups = re.findall(r"^### ([^\n]+)\n(.*?)(?=^#|\Z)", source[0], re.MULTILINE | re.DOTALL)
    menus = {title: re.findall(r"^- \[.*?\]\((\S+)\.md\)", text, re.M) for title, text in groups}
    for title, pages in (menus | {"Reference": ["reference/blocks", "reference/python"]}).items():
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {title}", *pages, "```\n"]
        )


def setup(app: Any) -> None:
    reference.write(Path(app.srcdir) / "reference")
    app.connect("source-read", _add_menu)
