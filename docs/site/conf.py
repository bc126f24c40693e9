# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for `scripts/docs`. The README is the front page, and gives the menu."""

import re
import sys
from pathlib import Path
from typing import Any

from gnuradio import onebit

sys.path.append(str(Path(__file__).parent))
import reference

project, release, copyright = "gr-onebit", onebit.__version__, "gr-onebit contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["index.md", "CHANGELOG.md", "docs/*.md", "reference/*"]
myst_enable_extensions, myst_heading_anchors = ["html_image"], 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
default_role, autodoc_typehints, add_module_names = "literal", "none", False
napoleon_use_ivar = True
html_theme, html_title, html_copy_source = "furo", f"gr-onebit {release}", False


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
