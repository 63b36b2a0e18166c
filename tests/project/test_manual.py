"""The manual stays true: its examples run, its links lead somewhere, its reference is current."""

import doctest
import re

import pytest

from natural_neighbour import engine
from natural_neighbour.tools import ROOT, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXTS = {page: page.read_text("utf-8") for page in PAGES}


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in TEXTS[p]], ids=lambda p: p.name)
def test_examples_run(page, provider):
    # A closing fence would otherwise count as expected output.
    text = TEXTS[page].replace("\n```", "\n\n```")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    results = doctest.DocTestRunner().run(examples)
    assert results.attempted > 0
    assert results.failed == 0


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {
        page: {(page.parent / t).resolve() for t in re.findall(r"\]\(([^)#:]+)[)#]", text)}
        for page, text in TEXTS.items()
    }
    assert [target for found in targets.values() for target in found if not target.exists()] == []
    assert {page.resolve() for page in PAGES[1:]} <= targets[PAGES[0]]


def test_the_algorithm_reference_is_current(provider):
    assert TEXTS[reference.PAGE] == reference.page(), "Run ./run reference"


def test_every_public_name_is_in_the_manual():
    manual = "".join(TEXTS.values())
    for name in engine.__all__:
        assert name in manual
    for kind in (engine.NaturalNeighbourInterpolator, engine.Tessellation, engine.Grid):
        members = [name for name in dir(kind) if not name.startswith("_")]
        assert [name for name in members if not re.search(rf"[.`]{name}\b", manual)] == []
