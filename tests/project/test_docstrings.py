"""The examples in docstrings run as they are written."""

import doctest
import importlib

from natural_neighbour.tools import ROOT
from natural_neighbour.tools.package import PACKAGE, shipped_files


def test_docstring_examples():
    attempted = 0
    for path in shipped_files():
        if path.suffix == ".py" and ">>>" in (ROOT / path).read_text("utf-8"):
            parts = [part for part in path.with_suffix("").parts if part != "__init__"]
            results = doctest.testmod(importlib.import_module(".".join([PACKAGE, *parts])))
            assert results.failed == 0, path
            attempted += results.attempted
    assert attempted > 0
