"""Imports point down the layers, and the source stays within what every supported QGIS has."""

import ast
import importlib.util
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from natural_neighbour.tools import ROOT
from natural_neighbour.tools.package import shipped_files

# What each layer may import, besides the standard library and all that the layers before it may.
LAYERS = {
    "engine": ["numpy", "scipy"],
    "formats": ["osgeo", "laspy", "lazrs"],
    "algorithms": ["qgis.core", "qgis.PyQt.QtCore", "qgis.PyQt.QtGui", "dask", "distributed"],
    "plugin": ["qgis.gui", "qgis.utils", "qgis.PyQt", "qgis.processing", "processing"],
}
SOURCES = [path for path in shipped_files() if path.suffix == ".py"]


def is_standard(module):
    top = module.partition(".")[0]
    if sys.version_info >= (3, 10):
        return top in sys.stdlib_module_names
    origin = getattr(importlib.util.find_spec(top), "origin", None) or ""
    return origin == "built-in" or origin.startswith(sysconfig.get_path("stdlib"))


def imported_names(path, source):
    """Everything imported anywhere in a file. The plugin's own modules start with a dot."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ["", *path.parts[: -node.level]] if node.level else []
            module = [node.module] if node.module else []
            yield from (".".join([*base, *module, alias.name]) for alias in node.names)


def forbidden_imports(path, source):
    allowed = []
    for layer, libraries in LAYERS.items():
        allowed += [f".{layer}.", *(f"{library}." for library in libraries)]
        if layer == path.parts[0]:
            break
    return [
        name
        for name in imported_names(path, source)
        if not f"{name}.".startswith(tuple(allowed)) and (name[0] == "." or not is_standard(name))
    ]


def test_imports_point_down_the_layers():
    assert {path.parts[0] for path in SOURCES} == {"__init__.py", *LAYERS}
    found = {path: forbidden_imports(path, (ROOT / path).read_text("utf-8")) for path in SOURCES}
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("engine/a.py", "def late():\n    from osgeo import gdal"),
        ("engine/a.py", "from .. import formats"),
        ("formats/a.py", "import qgis.core"),
        ("algorithms/parameters/a.py", "from ...plugin.provider import b"),
        ("algorithms/a.py", "from qgis import gui"),
        ("plugin/a.py", "from PyQt5.QtCore import Qt"),
        ("plugin/a.py", "from natural_neighbour import engine"),
        ("plugin/a.py", "from ..tools import demo"),
    ],
)
def test_an_import_against_the_layers_is_seen(path, source):
    assert len(forbidden_imports(Path(path), source)) == 1


def test_the_engine_loads_nothing_of_qgis_or_gdal():
    script = "import sys, natural_neighbour.engine; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"qgis", "PyQt5", "PyQt6", "osgeo", "laspy", "dask"}.isdisjoint(loaded)


def test_the_source_has_the_syntax_of_python_3_9():
    for path in SOURCES:
        ast.parse((ROOT / path).read_text("utf-8"), str(path), feature_version=(3, 9))
