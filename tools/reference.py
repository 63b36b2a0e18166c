"""Write docs/algorithms.md from the algorithms themselves. A test keeps the page current."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from . import ROOT
from .headless import processing_session

PAGE = ROOT / "docs" / "algorithms.md"
_INTRODUCTION = """\
# Algorithm reference

`./run reference` writes this page from the algorithms' own help. In a script, an algorithm's id is
`naturalneighbour:` and its name below, and an option is given by its number. Parameters in
*italics* are under "Advanced parameters". A parameter is described where it first appears.
"""


def _cell(text: object) -> str:
    return " ".join(str(text).split()).replace("|", "\\|").replace("<", "&lt;")


def _name(parameter: Any) -> str:
    advanced = parameter.flags() & parameter.Flag.FlagAdvanced
    return f"*`{parameter.name()}`*" if advanced else f"`{parameter.name()}`"


def _row(parameter: Any) -> str:
    meaning = f"**{_cell(parameter.description())}.** {_cell(parameter.help())}"
    if parameter.type() == "enum":
        meaning += "".join(f"<br>{i}: {_cell(o)}" for i, o in enumerate(parameter.options()))
    default = parameter.defaultValue()
    if isinstance(default, bool):
        shown = "on" if default else "off"
    elif isinstance(default, (int, float)):
        shown = f"{default:g}"
    else:
        shown = f"`{default}`" if isinstance(default, str) and default else ""
    return f"| {_name(parameter)} | {shown} | {meaning} |"


def _section(algorithm: Any, first_seen: dict[str, str]) -> Iterator[str]:
    yield f"## {algorithm.name()}\n"
    yield f"**{algorithm.displayName()}**\n"
    yield from (f"{_cell(paragraph)}\n" for paragraph in algorithm.shortHelpString().splitlines())
    rows: list[str] = []
    shared: dict[str, list[str]] = {}
    for parameter in algorithm.parameterDefinitions():
        row = _row(parameter)
        home = first_seen.setdefault(row, algorithm.name())
        if home == algorithm.name():
            rows.append(row)
        else:
            shared.setdefault(home, []).append(_name(parameter))
    for home, names in shared.items():
        yield f"As in [{home}](#{home}): {', '.join(names)}.\n"
    if rows:
        yield "\n".join(["| Parameter | Default | Meaning |", "| --- | --- | --- |", *rows, ""])
    results = [
        f"`{output.name()}` ({_cell(output.description())})"
        for output in algorithm.outputDefinitions()
        if algorithm.parameterDefinition(output.name()) is None
    ]
    if results:
        yield f"Also gives {', '.join(results)}.\n"


def page() -> str:
    from ..plugin.provider import ALGORITHMS

    first_seen: dict[str, str] = {}
    algorithms = [kind().create() for kind in ALGORITHMS]
    sections = [line for algorithm in algorithms for line in _section(algorithm, first_seen)]
    return "\n".join([_INTRODUCTION, *sections])


if __name__ == "__main__":
    with processing_session():
        PAGE.write_text(page(), encoding="utf-8")
    print(f"Wrote {PAGE.relative_to(ROOT)}")
