"""The source avoids what Qt6 removed. Debian has no QGIS 4, so it is read rather than run."""

import ast
import importlib

import pytest

from natural_neighbour.tools import ROOT
from natural_neighbour.tools.package import shipped_files

REMOVED = {"exec_", "print_", "QRegExp", "QDesktopWidget", "QTextCodec", "qApp"}


def resolve(node, names):
    if isinstance(node, ast.Attribute):
        return getattr(resolve(node.value, names), node.attr, None)
    return names.get(node.id) if isinstance(node, ast.Name) else None


def qt5_only(source):
    """Removed names, and enum members reached through their class instead of their enum."""
    nodes = list(ast.walk(ast.parse(source)))
    names = {
        alias.asname or alias.name: getattr(importlib.import_module(node.module), alias.name, None)
        for node in nodes
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis")
        for alias in node.names
    }
    found = sorted(REMOVED & names.keys())
    for node in nodes:
        if isinstance(node, ast.Attribute):
            member, owner = resolve(node, names), resolve(node.value, names)
            is_enum = isinstance(member, int) and type(member) not in (int, bool)
            if node.attr in REMOVED or (is_enum and owner is not type(member)):
                found.append(ast.unparse(node))
    return found


def test_the_source_is_spelt_for_qt6(provider):
    sources = [path for path in shipped_files() if path.suffix == ".py"]
    found = {name for path in sources for name in qt5_only((ROOT / path).read_text("utf-8"))}
    # The one switch on the version: QgsField refuses QMetaType before QGIS 3.38.
    assert {name for name in found if not name.startswith("QVariant.")} == set()


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("from qgis.PyQt.QtCore import Qt\nQt.AlignLeft", 1),
        ("from qgis.PyQt.QtCore import Qt\nQt.AlignmentFlag.AlignLeft", 0),
        ("dialog.exec_()", 1),
    ],
)
def test_qt5_spellings_are_seen(provider, source, count):
    assert len(qt5_only(source)) == count
