# SPDX-License-Identifier: GPL-3.0-or-later
import ast

import pytest
from gnuradio.onebit import _native, _streams
from support import ROOT

PACKAGE = ROOT / "python/onebit"
MODULES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})
# Each folder may import those before it.
FOLDERS = [
    "_support",
    "phy",
    "channels",
    "precoders",
    "open_loop",
    "closed_loop",
    "sweeps",
    "studies",
]
STREAM_FOLDERS = ["blocks", "flowgraphs"]


def imports(path):
    """The first name of each import: a package from outside, or a part of ours."""
    depth = len(path.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (name.partition(".")[0] for name in names)


def test_imports_point_one_way():
    order = [*FOLDERS, *STREAM_FOLDERS, "cli"]
    for path in MODULES:
        later = order[order.index(path.relative_to(PACKAGE).parts[0]) + 1 :]
        assert not set(imports(path)) & set(later), path


def test_only_the_stream_folders_import_gnuradio():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path in MODULES
        if {"gnuradio", "pmt", "_streams"} & set(imports(path))
    }
    assert users == set(STREAM_FOLDERS)


@pytest.mark.parametrize("module", [_native, _streams], ids=["_native", "_streams"])
def test_the_stubs_name_what_the_bindings_have(module):
    def compare(declarations, bound):
        declared = {
            node.target.id if isinstance(node, ast.AnnAssign) else node.name: node
            for node in declarations
            if isinstance(node, ast.AnnAssign | ast.FunctionDef | ast.ClassDef)
        }
        assert {name for name in vars(bound) if name[0] != "_"} <= set(declared)
        for name, node in declared.items():
            member = getattr(bound, name)
            if isinstance(node, ast.ClassDef):
                compare(node.body, member)
            elif isinstance(node, ast.FunctionDef):
                signature = member.__doc__.partition(" -> ")[0]
                assert signature.count(": ") == len(node.args.posonlyargs + node.args.args), name

    stub = PACKAGE / f"{module.__name__.rpartition('.')[2]}.pyi"
    compare(ast.parse(stub.read_text()).body, module)


def is_packed(node):
    """Several assignments in one, or a text or a list that a condition multiplies."""
    if isinstance(node, ast.Assign):
        pairs_up = isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)
        return pairs_up or len(node.targets) > 1
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return isinstance(node.right, ast.Compare | ast.BoolOp)
    return False


def test_the_source_takes_one_step_a_line():
    packed = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in (ROOT / "python").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if is_packed(node)
    ]
    assert packed == []
