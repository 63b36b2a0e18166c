"""What the readers of survey files have in common."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..engine.errors import InputError


class Chunk(NamedTuple):
    """Some points of a file, in its order."""

    xyz: np.ndarray  # (n, 3), all finite
    done: float  # the share of the file read so far


@dataclass
class Tally:
    """What the readers left out or took for granted, over all files."""

    blank: int = 0
    withheld: int = 0
    other_classes: Counter[int] = field(default_factory=Counter)
    caveats: list[str] = field(default_factory=list)


def refusal(path: Path, cause: str, line: int | None = None) -> InputError:
    """An error that says where in which file."""
    return InputError(f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}")


def unreadable(path: Path, error: OSError) -> InputError:
    return refusal(
        path, f"cannot be read ({error.strerror or error}). Check its name and its permissions."
    )


def quoted(text: str) -> str:
    """A piece of a file, fit for a message."""
    shown = "".join(c if c.isprintable() else " " for c in text.strip()[:61])
    return f'"{shown[:60]}…"' if len(shown) > 60 else f'"{shown}"'
