# SPDX-License-Identifier: GPL-3.0-or-later
import re
import sys

import pytest
import yaml
from gnuradio import onebit
from support import PAGES, ROOT, run


def python_examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if python_examples(page)], ids=lambda page: page.name
)
def test_a_pages_python_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(python_examples(page)))
    run(sys.executable, "page.py", cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(
                "^#+ (.*)", path.read_text().lower().replace("'", "").replace(".", ""), re.MULTILINE
            )
            assert anchor in [heading.replace(" ", "-") for heading in headings]


def test_the_manual_names_everything_public():
    manual = "".join(page.read_text() for page in PAGES)
    names = [
        *onebit.__all__,
        *onebit.algorithms(),
        *(path.name for path in ROOT.glob("examples/*.grc")),
    ]
    assert [name for name in names if f"`{name}" not in manual] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"^- \[.*?\]\(docs/(\S+)\)", PAGES[0].read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])


def test_the_manifest_has_what_the_module_index_reads():
    manifest = yaml.safe_load((ROOT / "MANIFEST.yml").read_text())
    fields = {"title", "brief", "tags", "author", "license", "gr_supported_version", "description"}
    assert fields <= {name for name, value in manifest.items() if value}


def test_the_citation_credits_the_papers_authors():
    (paper,) = yaml.safe_load((ROOT / "CITATION.cff").read_text())["references"]
    assert [author["family-names"] for author in paper["authors"]] == [
        "Wu",
        "Jiang",
        "Liu",
        "Shao",
        "Dai",
    ]
